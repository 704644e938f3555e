"""What drives the responses, what drives failure, and what widens the bounds.

Sobol indices are S_i = Var E[y | x_i] / Var y and T_i = E Var[y | all but x_i] / Var y, by SciPy's pick-freeze
estimators. The bounds are ranked by pinching: one imprecise input at a time is replaced by a single value.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import scipy
from pydantic import Field, model_validator

from betaband.analyses.base import Analysis, Answers, Means
from betaband.columns import Array, Columns, Notice, matrix
from betaband.reliability.assess import assess
from betaband.reliability.case import Coordinate
from betaband.reliability.problem import Problem
from betaband.reliability.results import Row
from betaband.study.options import Count
from betaband.study.types import SYSTEM
from betaband.uncertainty.inputs import Inputs

_NOTABLE_UNKNOWN = 0.01  # of the samples: fewer cannot move an index by more than its sampling error


@dataclass(frozen=True)
class Index:
    response: str
    variable: str
    first_order: float
    total: float


@dataclass(frozen=True)
class Share:
    variable: str
    share: float


class Sensitivity(Analysis):
    """What drives the responses, failure and the width of the bounds."""

    samples_freely = True

    method: Literal["sobol"] = "sobol"
    samples: Count = Field(8192, ge=64, le=2**22, description="Base samples, rounded up to a power of two.")

    @model_validator(mode="before")
    @classmethod
    def _bare_name(cls, section: Any) -> Any:
        return {"method": section.strip().casefold()} if isinstance(section, str) else section

    def run(self, means: Means, answers: Answers) -> Answers:
        """All at the least safe design; Sobol indices with imprecise variables at their nominal values."""
        system = [row for row in answers.fields["results"] if row.limit_state == SYSTEM]
        worst = max(system, key=lambda row: (row.pf_upper or 0, -(row.alpha or 0)))
        indices, notices = sobol_indices(means.problem, worst.design, self.samples, means.study.seed)
        fields = {
            "sensitivity": indices,
            "failure_drivers": [Share(name, share) for name, share in worst.details.get("importance", {}).items()],
            "bound_drivers": _bound_drivers(means, worst),
        }
        return answers.adding(fields, notices)


def sobol_indices(
    problem: Problem, design: dict[str, float], samples: int, seed: int
) -> tuple[list[Index], list[Notice]]:
    """Of each response or, with no model, each limit state. Correlated variables have indices only as a group."""
    inputs = problem.inputs
    if not (groups := inputs.transform.independent_groups()):
        return [], []
    from scipy.stats import qmc, sobol_indices

    power = math.ceil(math.log2(samples))
    cube = qmc.Sobol(2 * inputs.transform.dimension, rng=np.random.default_rng([seed, 11])).random_base2(power)
    a, b = np.hsplit(scipy.special.ndtri(cube + 2.0**-31), 2)  # the shift keeps off the cube's faces

    def outputs(u: Array) -> Columns:
        points = inputs.points(u, design)
        return problem.model(points) or dict(zip(problem.limit_states, problem.margins(points, {}).T, strict=True))

    names = list(first := outputs(a))
    mixed = [np.where(np.isin(inputs.random, group), b, a) for group in groups]
    values = np.array([matrix(each, names).T for each in (first, *map(outputs, [b, *mixed]))])
    known = np.isfinite(values).all(axis=(0, 1))
    notices = _notices(groups, 1 - known.mean())
    if known.sum() < 2:
        return [], notices
    # SciPy wants a power of two, and fails on a lone output of a lone input: so every output is given twice.
    values = np.tile(values[..., np.resize(np.flatnonzero(known), len(known))], (1, 2, 1))
    with np.errstate(all="ignore"):
        found = sobol_indices(func={"f_A": values[0], "f_B": values[1], "f_AB": values[2:]}, n=2**power)
    alone, total = (np.clip(each, 0, 1).reshape(2 * len(names), -1) for each in (found.first_order, found.total_order))
    return [
        Index(name, " + ".join(group), float(alone[i, j]), float(total[i, j]))
        for i, name in enumerate(names)
        for j, group in enumerate(groups)
    ], notices


def _notices(groups: list[tuple[str, ...]], unknown: float) -> list[Notice]:
    notices = []
    if joint := [" + ".join(group) for group in groups if len(group) > 1]:
        message = (
            f"Sobol indices need independent inputs, so correlated variables have one index together: "
            f"{'; '.join(joint)}. That is valid; how it divides among them is not defined."
        )
        notices.append(Notice("correlated_sensitivity", message))
    if unknown > _NOTABLE_UNKNOWN:
        message = f"The Sobol indices leave out the {unknown:.0%} of samples whose response is unknown."
        notices.append(Notice("partial_sensitivity", message))
    return notices


def _bound_drivers(means: Means, worst: Row) -> list[Share]:
    """Pinching: the share of the gap between the bounds that closes when one input is set to its middle."""
    if not (gap := _gap(worst)):
        return []
    estimator = means.estimator
    if worst.alpha is not None:
        estimator = estimator.model_copy(update={"alpha_levels": (worst.alpha,)})
    shares = []
    for name, middles in _middles(means.problem.inputs).items():
        pinched = Coordinate(f"pinched {name}", 1, tuple((key, (value, value)) for key, value in middles.items()))
        rows = assess(means.problem, estimator, [worst.design], means.study.seed, [(pinched,)]).rows
        if (left := _gap(next(row for row in rows if row.limit_state == SYSTEM))) is not None:
            shares.append(Share(name, min(max(1 - left / gap, 0.0), 1.0)))
    return sorted(shares, key=lambda each: -each.share)


def _gap(row: Row) -> float | None:
    return None if row.pf_upper is None or row.pf_lower is None else row.pf_upper - row.pf_lower


def _middles(inputs: Inputs) -> dict[str, dict[str, float]]:
    """For each imprecise variable, its nominal value; for each probability box, the middles of its parameters."""
    nominal = inputs.nominal()
    middles = {name: {name: nominal[name]} for name in inputs.ranges()}
    for name, variable in inputs.variables.items():
        if variable.parameter_ranges:
            middles[name] = {key: sum(span) / 2 for key, span in variable.parameter_ranges.items()}
    return middles
