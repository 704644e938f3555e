"""Reliability-based design optimisation: the cheapest design whose upper bounds on Pf meet the targets."""

from dataclasses import dataclass

from pydantic import Field

from betaband.analyses.base import Analysis, Answers, Means
from betaband.analyses.rbdo.search import ACCEPTED, DesignSearch
from betaband.columns import Notice
from betaband.learning.demands import Demands
from betaband.reliability.assess import assess
from betaband.reliability.problem import Problem
from betaband.reliability.results import Row
from betaband.study.expressions import Expression
from betaband.study.load import check_deterministic, require_name
from betaband.study.types import SYSTEM, Study, Target

_FINE_SAMPLES = 60_000  # they give Pf to about 1%
_MOST_CORRECTIONS = 5
_MOST_SAMPLING_SLACK = 1.1  # the default tolerance of adaptive rounds
_UNCERTAIN = 1.25  # times the target: an interval that reaches beyond this earns a warning


@dataclass(frozen=True)
class Optimum:
    """If no design is feasible, the one that comes nearest. `results` are from samples that the search did not see."""

    design: dict[str, float]
    objective: float
    feasible: bool
    results: list[Row]


class Optimize(Analysis):
    """The cheapest design that meets the targets."""

    samples_freely = True
    guides_learning = True

    minimize: Expression = Field(description="An expression of design variables and constants.")
    subject_to: dict[str, Target] = Field(min_length=1, description="Targets by limit state, or for `system`.")

    @property
    def targets(self) -> dict[str, float]:
        return {name: target.probability for name, target in sorted(self.subject_to.items())}

    def check(self, study: Study) -> None:
        if not study.design_ranges:
            message = "there is nothing to choose. Add a variable such as 'A: {design: [7, 9]}'."
            raise study.error(["optimize"], message)
        check_deterministic(study, ["optimize", "minimize"], self.minimize)
        for name in self.subject_to:
            require_name(study, ["optimize", "subject_to", name], name, [SYSTEM, *study.limit_states], "a limit state")

    def demands(self, study: Study, problem: Problem) -> Demands:
        """The optimum, as far as it is known."""
        search = DesignSearch(problem, self.minimize, self.targets, study.seed)
        return Demands((search.design(search.locate()),), targeted=frozenset(self.subject_to))

    def run(self, means: Means, answers: Answers) -> Answers:
        seed = means.study.seed
        search = DesignSearch(means.problem, self.minimize, self.targets, seed)
        best = search.locate()
        for measure in search.measures:
            measure.resample(_FINE_SAMPLES)
        for attempt in range(1, _MOST_CORRECTIONS + 1):
            best = search.local_minimum(best)
            design = search.design(best)
            check = assess(means.problem, means.estimator, [design], seed + attempt)
            found = {name: _widest(check.rows, name) for name in self.targets}
            if not search.feasible(best) or not search.correct(best, found):
                break
        feasible = all(_meets(found[name], target, search.feasible(best)) for name, target in self.targets.items())
        optimum = Optimum(design, search.cost(best), feasible, check.rows)
        return answers.adding({"optimum": optimum}, [*check.warnings, *_notices(self.targets, found, feasible)])


def _widest(rows: list[Row], name: str) -> Row:
    return min((row for row in rows if row.limit_state == name), key=lambda row: row.alpha or 0)


def _sampling_slack(row: Row) -> float:
    """The factor by which chance may have raised `pf_upper`, at most."""
    return min(row.ci_upper / row.pf_upper, _MOST_SAMPLING_SLACK) if row.ci_upper and row.pf_upper else 1.0


def _meets(row: Row, target: float, expected: bool) -> bool:
    slack = max(ACCEPTED, _sampling_slack(row)) if expected else 1.0
    return row.pf_upper is not None and row.pf_upper <= target * slack and (expected or row.pf_upper > 0)


def _notices(targets: dict[str, float], found: dict[str, Row], feasible: bool) -> list[Notice]:
    if not feasible:
        message = "No design within the ranges meets the targets; the nearest is given. Widen the ranges."
        return [Notice("infeasible", message)]
    return [
        Notice(
            "optimum_uncertain",
            f"At the optimum, Pf of {name} may be as high as {high:.3g}, against a target of {target:.3g}. "
            "Allow more runs or samples, or aim below the target.",
        )
        for name, target in targets.items()
        if (high := found[name].ci_upper or 0.0) > _UNCERTAIN * target
    ]
