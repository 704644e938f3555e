"""Reliability-based design optimisation: the cheapest design whose upper bounds on Pf meet the targets."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

from pydantic import Field, model_validator

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.analyses.bounds_sweep import has_system, judged_rows
from betaband.analyses.rbdo.catalogue import CatalogueSearch
from betaband.analyses.rbdo.objective import Objective
from betaband.analyses.rbdo.search import PROVABLE, DesignSearch
from betaband.columns import Notice
from betaband.learning.demands import Demands
from betaband.reliability.errors.correction import NEAR
from betaband.reliability.problem import Problem
from betaband.reliability.results.row import Row
from betaband.study.comparisons import excess
from betaband.study.expressions import Expression
from betaband.study.load import check_deterministic, require_name
from betaband.study.targets import Target
from betaband.study.types import SYSTEM, Study

_FINE_SAMPLES = 60_000  # they give Pf to about 1%
_MOST_CORRECTIONS = 6
_ACCEPTED = 1.02  # times a target: two standard errors of the default estimate
_MOST_SAMPLING_SLACK = 1.1  # the default tolerance of adaptive rounds


@dataclass(frozen=True)
class Optimum:
    """If no design is feasible, the one that comes nearest. `results` are from samples that the search did not see."""

    design: dict[str, float]
    objective: float
    objective_ci: tuple[float, float] | None
    feasible: bool
    results: list[Row]


class Optimize(Analysis):
    """The cheapest design that meets the targets."""

    samples_freely = True
    guides_learning = True

    minimize: Objective = Field(description="An expression of design variables, constants and pf(NAME).")
    subject_to: dict[str, Target] = Field({}, description="Targets by limit state, or for `system`.")
    constraints: list[str] = Field([], description="Rules on design variables and constants, such as h <= 3*b.")

    @model_validator(mode="after")
    def _asks_about_failure(self) -> Self:
        if not (self.subject_to or self.minimize.limit_states):
            raise ValueError("the key 'subject_to' is missing. Add a target, or put pf(system) into `minimize`.")
        return self

    @property
    def targets(self) -> dict[str, float]:
        return {name: target.probability for name, target in sorted(self.subject_to.items())}

    def check(self, study: Study, responses: Collection[str]) -> None:
        if not study.design_ranges:
            message = "there is nothing to choose. Add a variable such as 'A: {design: [7, 9]}'."
            raise study.error(["optimize"], message)
        check_deterministic(study, ["optimize", "minimize"], self.minimize.without_probabilities)
        rows = [*[SYSTEM] * has_system(study), *study.limit_states] if study.limit_states else []
        for name in self.subject_to:
            require_name(study, ["optimize", "subject_to", name], name, rows, "a limit state")
        for name in self.minimize.limit_states:
            require_name(study, ["optimize", "minimize"], name, rows, "a limit state")
        if any(target.per == "step" for target in (*study.targets.values(), *self.subject_to.values())):
            message = (
                "a design is optimised for its Pf over the whole lifetime. Give the targets for that, without `per`."
            )
            raise study.error(["optimize"], message)
        self._constraints(study)

    def demands(self, assessment: Assessment) -> Demands:
        """The optimum, as far as it is known. It stays put while it hardly moves, so that it can be corrected."""
        search, ranges = self._search(assessment.study, assessment.problem), assessment.study.design_ranges
        design = search.design(search.locate())
        last = assessment.earlier.get("optimum", design)
        if all(abs(design[name] - last[name]) <= NEAR / 2 * (upper - lower) for name, (lower, upper) in ranges.items()):
            design = last
        targeted = frozenset({*self.subject_to, *self.minimize.limit_states})
        return Demands((design,), targeted=targeted, notes={"optimum": design})

    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        study, problem = assessment.study, assessment.problem
        assessment, search = (
            replace(assessment, estimator=assessment.estimator.sharpened(problem)),
            self._search(study, problem),
        )
        best, notices = search.locate(), []
        search.resample(_FINE_SAMPLES)
        for attempt in range(1, _MOST_CORRECTIONS + 1):
            best = search.local_minimum(best)
            rows = [
                self._judged(row)
                for row in judged_rows(assessment, problem, [search.design(best)], study.seed + attempt)
            ]
            found = {row.limit_state: row for row in sorted(rows, key=lambda row: -(row.alpha or 0))}
            if not (expected := search.feasible(best)) or not search.correct(best, found):
                break
        else:
            notices.append(_UNSETTLED)
        feasible = search.keeps_rules(best) and all(_meets(found[n], pf, expected) for n, pf in self.targets.items())
        cost = search.cost(best, {name: _known(found[name].pf_upper) for name in self.minimize.limit_states})
        interval = search.cost_interval(best, found) if feasible and not assessment.adequacy.blind_spots else None
        interval = interval and (min(interval[0], cost), max(interval[1], cost))
        notices += _uncertain(self.targets, found) if feasible else [_INFEASIBLE]
        optimum = Optimum(search.design(best), cost, interval, feasible, rows)
        return answers.deferring().adding({"optimum": optimum}, notices)

    def _search(self, study: Study, problem: Problem) -> DesignSearch:
        kind = CatalogueSearch if problem.inputs.catalogues else DesignSearch
        return kind(problem, self.minimize, self.targets, self._constraints(study), study.seed)

    def _constraints(self, study: Study) -> list[Expression]:
        found = []
        for index, text in enumerate(self.constraints):
            keys = ["optimize", "constraints", index]
            try:
                found.append(study.expanded(excess(text)))
            except ValueError as fault:
                raise study.error(keys, str(fault)) from None
            check_deterministic(study, keys, found[-1])
        return found

    def _judged(self, row: Row) -> Row:
        """Where a row has the study's target too, the stricter one holds. Nested cuts make the widest the worst."""
        if row.limit_state not in self.targets:
            return replace(row, governs=row.governs or row.limit_state in self.minimize.limit_states)
        return replace(row, governs=True, target=min(self.targets[row.limit_state], row.target or 1))


_INFEASIBLE = Notice(
    "infeasible", "No design within the ranges meets the targets and the rules; the nearest is given. Widen the ranges."
)
_UNSETTLED = Notice(
    "optimum_uncertain",
    f"After {_MOST_CORRECTIONS} corrections the estimator still disagreed with the search, so a cheaper design may "
    "meet the targets, or this one may miss them. Go by its rows, and allow more samples.",
)


def _known(pf: float | None) -> float:
    return float("nan") if pf is None else pf


def _sampling_slack(row: Row) -> float:
    """The factor by which chance may have raised `pf_upper`, at most."""
    return min(row.ci_upper / row.pf_upper, _MOST_SAMPLING_SLACK) if row.ci_upper and row.pf_upper else 1.0


def _meets(row: Row, target: float, expected: bool) -> bool:
    slack = max(_ACCEPTED, _sampling_slack(row)) if expected else 1.0
    return row.pf_upper is not None and row.pf_upper <= target * slack and (expected or row.pf_upper > 0)


def _uncertain(targets: dict[str, float], found: dict[str, Row]) -> list[Notice]:
    return [
        Notice(
            "optimum_uncertain",
            f"At the optimum, Pf of {name} may be as high as {high:.3g}, against a target of {target:.3g}. "
            "Allow more runs or samples, or aim below the target.",
        )
        for name, target in targets.items()
        if (high := found[name].ci_upper or 0.0) > PROVABLE * target
    ]
