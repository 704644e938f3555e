"""The keys under `calibrate`, and its results."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated, Any, Self

import numpy as np
import scipy
from pydantic import Field, field_validator, model_validator

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.analyses.bounds_sweep import has_system, judged_rows
from betaband.analyses.calibration.least_squares import Fit, fit
from betaband.analyses.rbdo.performance_measure import PerformanceMeasure
from betaband.columns import Array, Notice
from betaband.learning.demands import Demands
from betaband.reliability.assess import bounds_of
from betaband.reliability.bounds.events import bound_event
from betaband.reliability.case import Case, alpha_cut
from betaband.reliability.errors.correction import NEAR
from betaband.reliability.estimators.auto import simulation_for
from betaband.reliability.estimators.base import stream
from betaband.reliability.problem import LEAST_PROBABILITY, Problem
from betaband.reliability.results.row import Row
from betaband.study import limits
from betaband.study.load import check_design_value, require_name
from betaband.study.options import Misfit, Number
from betaband.study.types import SYSTEM, Study

_MOST_STEPS = 12
_ROUGH_STEPS, _ROUGH_COV, _ROUGHLY_SETTLED = (
    3,
    0.05,
    0.05,
)  # an adaptive round only asks where to look
_START_SAMPLES, _START_TURNS = 2_000, 3


@dataclass(frozen=True)
class Calibration:
    """`results` are at the calibrated factors, from samples that the search did not see. `before` are at `start`."""

    factors: dict[str, float]
    factors_ci: dict[str, tuple[float, float]] | None
    start: dict[str, float]
    beta: float
    situations: list[dict[str, float]]
    weights: list[float]
    results: list[Row]
    before: list[Row]


class Calibrate(Analysis):
    """The partial factors that bring the system's beta nearest to a target, over several design situations."""

    samples_freely = True
    guides_learning = True

    factors: list[str] = Field(min_length=1, description="The design variables to choose.")
    over: dict[str, Annotated[list[Number], Field(min_length=1)]] = Field(
        {}, description="Values of other design variables, such as the load ratio. Each combination is a situation."
    )
    weights: list[Annotated[Number, Field(ge=0)]] | None = Field(
        None, description="How common each situation is, with the last variable changing fastest; by default equal."
    )
    beta: Number = Field(gt=0, le=8, description="The target.")

    @field_validator("factors", mode="before")
    @classmethod
    def _listed(cls, factors: Any) -> Any:
        return [factors] if isinstance(factors, str) else factors

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if len(set(self.factors)) < len(self.factors):
            raise Misfit(["factors"], "a factor is listed twice. Remove one.")
        for name, values in self.over.items():
            if name in self.factors:
                raise Misfit(["over", name], f"{name} is one of the factors to choose. Remove it from one of the two.")
            if len(set(values)) < len(values):
                raise Misfit(["over", name], "a value is listed twice. List it once, with a greater weight.")
        if (count := math.prod(map(len, self.over.values()))) > limits.SITUATIONS:
            raise Misfit(["over"], f"this makes more than the limit of {limits.SITUATIONS} situations. Use fewer.")
        if self.weights is not None and len(self.weights) != count:
            raise Misfit(
                ["weights"], f"there are {count} situations and {len(self.weights)} weights. Give one for each."
            )
        if self.weights is not None and not any(self.weights):
            raise Misfit(["weights"], "all weights are zero. Give at least one situation a weight.")
        return self

    @property
    def situations(self) -> list[dict[str, float]]:
        return [dict(zip(self.over, values, strict=True)) for values in product(*self.over.values())]

    @property
    def shares(self) -> Array:
        weights = np.array(self.weights or [1.0] * len(self.situations))
        return np.asarray(weights / weights.sum())

    def check(self, study: Study, responses: Collection[str]) -> None:
        if "optimize" in study.analyses:
            raise study.error(["calibrate"], "'optimize' chooses the design variables too. Make two studies of these.")
        if not study.limit_states or not has_system(study):
            message = "factors are calibrated to the beta of the system. Give a limit state, and no 'system: none'."
            raise study.error(["calibrate"], message)
        if any(target.per == "step" for target in study.targets.values()):
            message = "factors are calibrated to the beta of the whole lifetime. Remove `per` from the target."
            raise study.error(["calibrate"], message)
        for index, name in enumerate(self.factors):
            require_name(study, keys := ["calibrate", "factors", index], name, study.design_ranges, "a design variable")
            if study.design_variables[name].catalogue:
                raise study.error(keys, f"a factor is chosen from a range. Write one for {name}, and round the result.")
        for name, values in self.over.items():
            for value in values:
                check_design_value(study, ["calibrate", "over", name], name, value)

    def check_posed(self, study: Study, problem: Problem) -> None:
        reached = {name for expression in problem.expressions for name in problem.reached_by(expression)}
        for key, name in [*(("factors", name) for name in self.factors), *(("over", name) for name in self.over)]:
            if name not in reached:
                raise study.error(["calibrate", key, name], f"no limit state depends on {name}. Use it, or remove it.")

    def demands(self, assessment: Assessment) -> Demands:
        """The situations before and after. Factors that hardly move stay put, so that they can be corrected."""
        rough = replace(assessment, estimator=simulation_for(assessment.problem, target_cov=_ROUGH_COV))
        search, last = _Search(self, rough), assessment.earlier.get("calibration")
        point = search.fitted(search.start() if last is None else np.array(last), _ROUGH_STEPS, _ROUGHLY_SETTLED).point
        if last is not None and np.abs(point - last).max() <= NEAR / 2:
            point = np.array(last)
        designs = [*search.designs({}), *search.designs(search.factors(point))]
        return Demands(tuple(designs), notes={"calibration": point.tolist()})

    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        study, search = assessment.study, _Search(self, assessment)
        found = search.fitted(search.start(), _MOST_STEPS)
        factors = search.factors(found.point)

        def rows(values: dict[str, float]) -> list[Row]:
            """They scatter about the target by design, so none is held against it."""
            judged = judged_rows(assessment, assessment.problem, search.designs(values), study.seed + 1)
            return [replace(row, target=None, governs=row.limit_state == SYSTEM) for row in judged]

        before = [replace(row, governs=False, failures=None) for row in rows({})]
        start = {name: study.designs()[0][name] for name in self.factors}
        calibration = Calibration(
            factors, None, start, self.beta, self.situations, self.shares.tolist(), rows(factors), before
        )
        calibration = replace(calibration, factors_ci=search.intervals(found, calibration.results))
        answers = answers if study.targets else answers.deferring()
        return answers.adding({"calibration": calibration}, _notices(found, self.factors))


class _Search:
    def __init__(self, keys: Calibrate, assessment: Assessment) -> None:
        self._keys, self._assessment = keys, assessment
        self._lower, self._upper = np.array([assessment.study.design_ranges[name] for name in keys.factors]).T
        self._today = assessment.study.designs()[0]

    def factors(self, point: Array) -> dict[str, float]:
        values = np.clip(self._lower + point * (self._upper - self._lower), self._lower, self._upper)
        return dict(zip(self._keys.factors, values.tolist(), strict=True))

    def designs(self, factors: dict[str, float]) -> list[dict[str, float]]:
        return [self._today | situation | factors for situation in self._keys.situations]

    def start(self) -> Array:
        """Factors that meet the target in the commonest situation. A performance measure has a slope where Pf is 0."""
        pf, rng = float(scipy.special.ndtr(-self._keys.beta)), stream(self._assessment.study.seed, 23)
        measure = PerformanceMeasure(self._assessment.problem, SYSTEM, pf, rng)
        today = np.array([self._today[name] for name in self._keys.factors])
        point = (today - self._lower) / (self._upper - self._lower)

        def design(point: Array) -> dict[str, float]:
            return self.designs(self.factors(point))[int(self._keys.shares.argmax())]

        for _ in range(_START_TURNS):
            measure.focus(design(point), _START_SAMPLES)
            point = fit(lambda at: np.array([measure(design(at))]), point, _MOST_STEPS).point
        return point

    def fitted(self, start: Array, most_steps: int, *settled: float) -> Fit:
        return fit(self._residuals, start, most_steps, *settled)

    def _residuals(self, point: Array) -> Array:
        """Where Pf has bounds, the upper one is calibrated, with fuzzy variables at their lowest alpha level."""
        problem, estimator = self._assessment.problem.only(SYSTEM), self._assessment.estimator
        cut = (alpha_cut(problem.inputs, estimator.levels()[0]),) if problem.inputs.fuzzy else ()
        cases = [Case(SYSTEM, tuple(design.items()), cut) for design in self.designs(self.factors(point))]
        events = [bound_event(problem, case, estimator.bounds, upper=True) for case in cases]
        found = bounds_of(estimator, events, self._assessment.study.seed)
        return np.asarray(np.sqrt(self._keys.shares) * (_betas([found[e.key].pf for e in events]) - self._keys.beta))

    def intervals(self, found: Fit, rows: list[Row]) -> dict[str, tuple[float, float]] | None:
        """How far each factor would move if every beta were at the end of its interval that moves it most."""
        widest = [row for row in rows if row.governs and row.alpha == rows[0].alpha]
        ends = [row.upper.interval for row in widest]
        if not found.determined or None in ends:
            return None
        errors = _betas([end for pair in ends for end in pair or ()]).reshape(-1, 2)
        errors -= _betas([row.pf_upper for row in widest])[:, None]
        moves = -(np.linalg.pinv(found.slopes) * np.sqrt(self._keys.shares))[:, :, None] * errors
        lower, upper = (self.factors(found.point + pick(moves, axis=2).sum(axis=1)) for pick in (np.min, np.max))
        return {name: (lower[name], upper[name]) for name in self._keys.factors}


def _betas(probabilities: list[Any]) -> Array:
    """A Pf that is not known counts as a certain failure."""
    pf = np.nan_to_num(np.array(probabilities, dtype=float), nan=1.0)
    return np.asarray(-scipy.special.ndtri(np.clip(pf, LEAST_PROBABILITY, 1 - 1e-9)))


def _notices(found: Fit, names: list[str]) -> list[Notice]:
    notices = [
        Notice("factor_at_bound", f"The calibrated {name} is at an end of its range. A wider range may fit better.")
        for name, share in zip(names, found.point, strict=True)
        if np.isclose(share, 0) or np.isclose(share, 1)
    ]
    if not found.determined:
        message = (
            f"These situations do not determine {' and '.join(names)}: other values give the same betas. Of those, "
            "values near the ones in use are given. Make one factor a constant, or add situations that tell them apart."
        )
        notices.append(Notice("factors_undetermined", message))
    if not found.settled:
        message = (
            f"The search for the factors had not settled after {_MOST_STEPS} steps, so others may fit better. "
            "Narrow their ranges, or lower reliability.target_cov."
        )
        notices.append(Notice("calibration_unsettled", message, invalidates=True))
    return notices
