"""What drives the responses, what drives failure, and what widens the bounds."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from betaband.columns import Array, Columns, Notice, matrix
from betaband.reliability.assess import assess
from betaband.reliability.estimators.base import Estimator
from betaband.reliability.problem import Problem
from betaband.reliability.results import Assessment, Row
from betaband.study.expressions import Expression
from betaband.study.types import SYSTEM
from betaband.study.variables import Random
from betaband.uncertainty.inputs import Inputs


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


@dataclass(frozen=True)
class Influence:
    indices: list[Index]
    drivers: list[Share]
    widths: list[Share]
    notices: list[Notice]


def sensitivity(problem: Problem, estimator: Estimator, assessment: Assessment) -> Influence:
    """All at the least safe design point; Sobol indices with imprecise variables at their nominal values."""
    system = [row for row in assessment.rows if row.limit_state == SYSTEM]
    worst = max(system, key=lambda row: (row.pf_upper or 0, -(row.alpha or 0)))
    indices, notices = sobol_indices(problem, worst.design)
    drivers = [Share(name, share) for name, share in (worst.details.get("importance") or {}).items()]
    return Influence(indices, drivers, _bound_drivers(problem, estimator, worst), notices)


def sobol_indices(problem: Problem, design: dict[str, float]) -> tuple[list[Index], list[Notice]]:
    """Of each response or, with no model, each limit state. Correlated variables have indices only as a group."""
    study, inputs = problem.study, problem.inputs
    groups, dimension = _independent_groups(problem), len(inputs.random)
    if not groups or study.sensitivity is None:
        return [], []
    from scipy.stats import qmc, sobol_indices

    power = math.ceil(math.log2(study.sensitivity.samples))
    cube = qmc.Sobol(2 * dimension, rng=np.random.default_rng([study.seed, 11])).random_base2(power)
    a, b = np.hsplit(scipy.special.ndtri(cube + 2.0**-31), 2)  # the shift keeps off the cube's faces

    def outputs(u: Array) -> Columns:
        points = inputs.points(u, design)
        if study.model is None:
            return dict(zip(study.limit_states, problem.margins(points).T, strict=True))
        return problem.model(points)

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


def _independent_groups(problem: Problem) -> list[tuple[str, ...]]:
    random = problem.inputs.random
    group_of = {name: {name} for name in random}
    for a, b, value in problem.study.correlation:
        if value:
            joined = group_of[a] | group_of[b]
            group_of.update(dict.fromkeys(joined, joined))
    return list(dict.fromkeys(tuple(other for other in random if other in group_of[name]) for name in random))


def _notices(groups: list[tuple[str, ...]], unknown: float) -> list[Notice]:
    notices = []
    if joint := [" + ".join(group) for group in groups if len(group) > 1]:
        message = (
            f"Sobol indices need independent inputs, so correlated variables have one index together: "
            f"{'; '.join(joint)}. That is valid; how it divides among them is not defined."
        )
        notices.append(Notice("correlated_sensitivity", message))
    if unknown > 0.01:
        message = f"The Sobol indices leave out the {unknown:.0%} of samples whose response is unknown."
        notices.append(Notice("partial_sensitivity", message))
    return notices


def _bound_drivers(problem: Problem, estimator: Estimator, worst: Row) -> list[Share]:
    """Pinching: the share of the gap between the bounds that closes when one input is set to its middle."""
    study, inputs = problem.study, problem.inputs
    boxed = [name for name, variable in inputs.variables.items() if variable.parameter_ranges]
    if not (gap := _gap(worst)):
        return []
    if worst.alpha is not None:
        estimator = estimator.model_copy(update={"alpha_levels": (worst.alpha,)})
    shares, nominal = [], inputs.nominal()
    for name in [*inputs.ranges(), *boxed]:
        kind = study.variables[name]
        known = _at_middle(kind) if isinstance(kind, Random) else nominal[name]
        pinched = study.model_copy(update={"variables": study.variables | {name: known}, "sweep": {}})
        rows = assess(
            replace(problem, study=pinched, inputs=Inputs(pinched)), estimator, [worst.design], study.seed
        ).rows
        if (left := _gap(next(row for row in rows if row.limit_state == SYSTEM))) is not None:
            shares.append(Share(name, min(max(1 - left / gap, 0.0), 1.0)))
    return sorted(shares, key=lambda each: -each.share)


def _gap(row: Row) -> float | None:
    return None if row.pf_upper is None or row.pf_lower is None else row.pf_upper - row.pf_lower


def _at_middle(variable: Random) -> Random:
    ranged = {key: span for key, span in variable.parameters.items() if isinstance(span, tuple)}
    return variable.model_copy(update={key: Expression(sum(span) / 2) for key, span in ranged.items()})
