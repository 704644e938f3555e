"""What the terms that are left out of a field do to Pf, found by runs of the whole field.

At some failures, a draw of the remainder is added to the field and subtracted from it. In units of the margin's
scatter, the changes of the margin have a mean m and a standard deviation s. The remainder is independent of the terms,
so beta becomes (beta + m) / sqrt(1 + s^2), as with omission sensitivity factors. Opposite draws cancel the linear
part of the change, which gives m closely from few runs.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.columns import Array, Notice, take
from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.pending import together
from betaband.reliability.problem import no_model
from betaband.reliability.results.row import Row
from betaband.study.types import SYSTEM
from betaband.uncertainty.normal_space import failure_probability

POINTS, DRAWS = 8, 2  # failures for each limit state, and opposite pairs at each: 40 runs
_MOST_ROWS = 4  # of one limit state, among which those failures are shared
# The change is taken as normal, and as the same all along the limit state. Beyond these, Pf would rest on that:
# in benchmarks/fields.py, larger changes were corrected only to within a factor of 2.
MOST_MEAN, MOST_SCATTER = 0.5, 0.35
_ALLOWANCE = 0.15  # of the change in beta, for the same two assumptions
_NOTABLE = 1.1  # a factor on Pf that earns a warning: the default tolerance of adaptive rounds
_NEGLIGIBLE = 0.01  # of the greatest Pf
_LEAST_FAILURES = 30  # they give the mean depth of failure to a fifth
_ORDINARY_SAMPLES = 256
_STEP = 0.1  # of the way from a failure to the origin


@dataclass(frozen=True)
class _Shift:
    """The mean and the standard deviation of the change: each as its estimate, and the ends that raise and lower Pf."""

    mean: tuple[float, float, float]
    scatter: tuple[float, float, float]
    beta: float
    """Of the least safe row that was tested."""

    @property
    def is_large(self) -> bool:
        return not (abs(self.mean[0]) <= MOST_MEAN and self.scatter[0] <= MOST_SCATTER)

    @property
    def worst_pf(self) -> float:
        """With twice the change that was seen, as its tails are not known."""
        return float(scipy.special.ndtr(-(self.beta + 2 * min(self.mean[1], 0)) / math.hypot(1, 2 * self.scatter[1])))

    def betas(self, pf: float) -> tuple[float, float, float]:
        """Return the new beta, and how far it may lie below and above that."""
        beta = -float(scipy.special.ndtri(pf))
        new = (beta + self.mean[0]) / math.hypot(1, self.scatter[0])
        by_scatter = [(beta + self.mean[0]) / math.hypot(1, each) - new for each in self.scatter]
        common = math.hypot(self.mean[2] - self.mean[0], _ALLOWANCE * (new - beta))
        return new, math.hypot(common, min(by_scatter)), math.hypot(common, max(by_scatter))


class Remainder(Analysis):
    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        problem = assessment.problem
        if not (cut := {field.seed: field for field in problem.inputs.fields.values() if field.seed}):
            return answers
        groups: dict[str, list[Row]] = {}
        for row in answers.rows:
            asked = row.event().problem
            if any(not cut.keys().isdisjoint(asked.reached_by(each)) for each in asked.limit_states.values()):
                groups.setdefault(_group(row), []).append(row)
        tests = (partial(_test, assessment, rows, list(cut), number) for number, rows in enumerate(groups.values()))
        shifts = dict(zip(groups, together(tests), strict=True))
        floor = _NEGLIGIBLE * max((row.pf_upper or 0.0 for row in answers.rows), default=0.0)
        kept = " and ".join(
            f"{len(field.terms)} terms of {field.name} leave out {field.expansion.left_out:.1%} of its variance"
            for field in cut.values()
        )
        if large := [
            name for name, shift in shifts.items() if shift.is_large and not shift.worst_pf <= max(floor, 1e-15)
        ]:
            return answers.with_rows(_unbounded).adding({}, [_too_rough(kept, large)])
        return answers.with_rows(lambda row: _corrected(row, shifts.get(_group(row)), kept))


def _group(row: Row) -> str:
    """A study's only limit state is its system too."""
    return row.events[1].limit_state


def _test(assessment: Assessment, rows: list[Row], seeds: list[str], number: int) -> _Shift:
    rng = np.random.default_rng([assessment.study.seed, 17, number])
    distinct = {
        id(row.upper.failures): row for row in rows if row.upper.failures is not None and 0 < (row.pf_upper or 0) < 1
    }
    ranked = sorted(distinct.values(), key=lambda row: (not row.governs, -(row.pf_upper or 0))) or rows[:1]
    ranked = [row for row in ranked if row.governs == ranked[0].governs]
    picked = [ranked[at] for at in np.unique(np.linspace(0, len(ranked) - 1, _MOST_ROWS).round().astype(int))]
    count = math.ceil(POINTS / len(picked))
    tests = [
        partial(_changes, assessment, row, seeds, count, place * count * DRAWS, rng.spawn(1)[0])
        for place, row in enumerate(picked)
    ]
    found = together(tests)
    plus, minus = np.concatenate([changes for changes, _ in found], axis=1)
    beta, pairs = min(beta for _, beta in found), len(plus)
    if pairs < POINTS or not np.isfinite([plus, minus]).all():
        return _Shift((math.nan,) * 3, (math.nan,) * 3, beta)
    even, odd = (plus + minus) / 2, (plus - minus) / 2
    mean, reach = even.mean(), scipy.special.stdtrit(pairs - 1, 0.975) * even.std(ddof=1) / math.sqrt(pairs)
    scatter = math.sqrt(np.mean(odd**2) + even.var(ddof=1))
    most, least = scatter * np.sqrt(pairs / scipy.special.chdtri(pairs, [0.975, 0.025]))
    return _Shift((mean, mean - reach, mean + reach), (scatter, most, least), beta)


def _changes(
    assessment: Assessment, row: Row, seeds: list[str], count: int, first: int, rng: np.random.Generator
) -> tuple[Array, float]:
    """Return the changes by each draw and by its opposite, as two rows, and the beta at which they were found."""
    event = row.likeliest_step().unconditional
    problem = event.problem
    if row.upper.failures is not None and 0 < (row.pf_upper or 0) < 1:
        beta = -float(scipy.special.ndtri(row.pf_upper))
        u = rng.choice(
            row.upper.failures.u.astype(float), count, p=row.upper.failures.weights / row.upper.failures.weights.sum()
        )
    else:
        beta, u = math.nan, rng.standard_normal((count, event.dimension))
    points = take(event.sample(u).points(event.fixed), np.tile(np.arange(count), 1 + 2 * DRAWS))
    draws = first + 1 + np.arange(count * DRAWS, dtype=float)
    for place, name in enumerate(seeds):  # each field has draws of its own
        points[name] = np.concatenate([np.zeros(count), *(sign * (draws * len(seeds) + place) for sign in (1, -1))])
    scatter, beta = _scatter(event, row, beta, rng)
    reads_model = not problem.names_read <= points.keys()
    margins = event.combine(replace(problem, model=assessment.model if reads_model else no_model).margins(points))
    base, whole = np.tile(margins[:count], DRAWS), margins[count:].reshape(2, -1)
    with np.errstate(all="ignore"):
        return np.where(whole == base, 0.0, (whole - base) / scatter)[:, np.isfinite(base)], beta


def _scatter(event: Event, row: Row, beta: float, rng: np.random.Generator) -> tuple[float, float]:
    """Return the change of the margin that moves beta by one, and beta: that of a normal margin if none is known."""
    is_free, failures = event.effort.is_free, row.upper.failures
    if failures is not None and math.isfinite(beta):
        u = failures.u.astype(float)
        if is_free and len(u) >= _LEAST_FAILURES and (failed := np.isfinite(depths := -event(u)) & (depths >= 0)).any():
            # The mean depth of failure of a standard normal margin is phi(beta) / Phi(-beta) - beta.
            usual = math.sqrt(2 / math.pi) / scipy.special.erfcx(beta / math.sqrt(2)) - beta
            return float(np.average(depths[failed], weights=failures.weights[failed]) / usual), beta
        if abs(beta) > 1:
            likeliest = u[np.argmin(np.linalg.norm(u, axis=1))]
            there, nearer = event(np.outer([1, 1 - _STEP], likeliest))
            return float(abs(nearer - there) / (_STEP * abs(beta))), beta
    margins = event(rng.standard_normal((_ORDINARY_SAMPLES if is_free else 2 * POINTS, event.dimension)))
    scatter = float(np.std(margins, ddof=1))
    return scatter, beta if math.isfinite(beta) else float(np.mean(margins)) / (scatter or math.nan)


def _corrected(row: Row, shift: _Shift | None, kept: str) -> Row:
    if shift is None or row.pf_lower is None or row.pf_upper is None:
        return row
    if shift.is_large:  # and yet too far from failure to matter
        return row.changed(lambda each: each.reaching((0.0, shift.worst_pf), "field_remainder"))
    changed = row.changed(partial(_moved, shift))
    factor, notices = (changed.pf_upper or 0.0) / row.pf_upper if row.pf_upper else 1.0, row.notices
    if not 1 / _NOTABLE <= factor <= _NOTABLE:
        message = (
            f"the {kept}. Runs of the whole field show that this changes Pf by more than {_NOTABLE - 1:.0%}. Pf is "
            "corrected for it, and the interval allows for the correction's error. More `terms` make it smaller."
        )
        notices = (*notices, Notice("field_remainder", message))
    details = row.details | {"remainder_factor": factor}
    return replace(changed, notices=notices, details=details)


def _moved(shift: _Shift, estimate: Estimate) -> Estimate:
    """Return the estimate at the new beta. Where no failure was found, it is the end of the interval that moves."""
    pf = estimate.pf or (estimate.interval or (0.0, 0.0))[1]
    if not 0 < pf < 1:
        return estimate
    beta, below, above = shift.betas(pf)
    moved, least, most = map(failure_probability, (beta, beta + above, beta - below))
    return estimate.scaled(moved / pf).with_error("field_remainder", moved - least, most - moved)


def _unbounded(row: Row) -> Row:
    return row.changed(lambda estimate: estimate.unbounded("field_remainder"))


def _too_rough(kept: str, limit_states: list[str]) -> Notice:
    named = ", ".join(name for name in limit_states if name != SYSTEM) or "the limit state"
    message = (
        f"The {kept}. In runs of the whole field, that changed {named} too much for Pf to be corrected, or made the "
        "run fail. The true Pf may be far higher. Raise `terms` in the field, or write `terms: all`. A limit state "
        "that follows the weakest spot of a rough field needs nearly all of them, and a model that returns the "
        "value at each place."
    )
    return Notice("field_truncated", message, invalidates=True)
