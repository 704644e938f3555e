"""From values at places and times to a response, with the parts of which it is the extreme."""

from itertools import chain, pairwise
from typing import Literal

import numpy as np

from betaband.backends.base import NotKept, Placed, Value
from betaband.backends.calculix.mechanics import stresses
from betaband.backends.calculix.responses.options import NEVER_NEGATIVE, REACTIONS
from betaband.backends.calculix.responses.quantities import Reader
from betaband.backends.calculix.results.results import Results, State
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array, Extreme, Places

# A history has other increments in each run, and its value at a fixed time swings with the frequency. So its parts are
# the peaks within equal spans of the step. With this many, separate bursts fall apart and most spans still hold a peak.
TIME_SPANS = 8
# Parts are made finer, by spans and by branches of the von Mises stress, only while they number no more than this.
_MOST_PARTS = 40_000
_DEFAULTS: dict[str, Literal["sum"] | Extreme] = {
    **dict.fromkeys(REACTIONS, "sum"),
    **dict.fromkeys(NEVER_NEGATIVE, "max"),
}


def value_of(reader: Reader, results: Results) -> Value:
    response = reader.response
    reduce = response.reduce or _DEFAULTS.get(response.quantity, "signed_max_abs")
    states, series = _states(reader, results), reader.series(results)
    if not (places := series[0].places if len(series) == 1 else tuple(chain(*(each.places for each in series)))):
        raise RunFailed(f"{reader.response.target} has no place that gives {response.quantity}")
    times = np.array([state.time for state in states])
    rows = (np.concatenate([each.at(state) for each in series]) for state in states)
    if isinstance(response.time, float) and len(states) == 2:
        before, after = rows
        rows = (row for row in [before + (after - before) * (response.time - times[0]) / (times[1] - times[0])])
    if response.quantity == "mises" and reduce == "max" and 2 * len(places) <= _MOST_PARTS:
        places = tuple(f"{place} in {side}" for place in places for side in ("tension", "compression"))
        rows = (stresses.mises_branches(row).ravel() for row in rows)
    elif response.quantity in stresses.MEASURES:
        rows = (stresses.measure(response.quantity, row) for row in rows)
    values = np.array(list(rows))
    if response.time == "all":
        return _over_time(values, times, places, reduce, reader.step.period)
    if reduce in ("sum", "mean"):
        return float(getattr(np, reduce)(values[0]))
    if reduce == "none":
        return Placed(values[0], places)
    return Placed(values[0], places, reduce) if len(places) > 1 else float(values[0, 0])


def _states(reader: Reader, results: Results) -> list[State]:
    """The one that is asked for, the two around a time, or all."""
    step, time = reader.step, reader.response.time
    states, complete = results.states(step), results.record.every_increment[step.number - 1]
    if time is None:
        return states[-1:]
    if time != "all" and (met := [state for state in states if state.is_at(time)]):
        return met[-1:]
    if not complete:
        raise NotKept(
            "history" if time == "all" else f"increment that ends at time {time:g} (a linear step has only one)"
        )
    if time == "all":
        return states
    if step.time_points:
        raise RunFailed(f"the time {time:g} is not among the *TIME POINTS {step.time_points} of the deck; add it there")
    for before, after in pairwise(states):
        if before.time < time < after.time:
            return [before, after]
    raise RunFailed(f"the first increment of step {step.number} ends at {states[0].time:g}, after the time {time:g}")


def _over_time(values: Array, times: Array, places: Places, reduce: str, period: float) -> Value:
    """`values` has a row for each time. A sum is over the places, and gives its own peak."""
    if reduce == "mean":
        return float(np.average(values.mean(axis=1), weights=np.diff(times, prepend=0.0).clip(1e-300)))
    if reduce == "none":
        return Placed(values.ravel(), tuple(f"{place} at time {time:.6g}" for time in times for place in places))
    if reduce == "sum":
        values, places = values.sum(axis=1, keepdims=True), ("total",)
    kind: Extreme = "max" if reduce == "max" else "min" if reduce == "min" else "signed_max_abs"
    peaks = {"max": {"": np.max}, "min": {"": np.min}}.get(kind, {" highest": np.max, " lowest": np.min})
    count = int(np.clip(_MOST_PARTS // (len(places) * len(peaks)), 1, TIME_SPANS))
    parts, names = [], []
    for index, (start, end) in enumerate(pairwise(np.linspace(0, period, count + 1)), 1):
        span = f" in time span {index} of {count}"
        # The ends are interpolated, so that a part does not jump when an increment moves from one span to the next.
        ends = [_interpolated(values, times, time) for time in (start, end)]
        own = np.vstack([*ends, values[((times >= start) | (start == 0)) & ((times <= end) | (end == period))]])
        for side, peak in peaks.items():
            parts.append(peak(own, axis=0))
            names += [f"{place}{side}{span}" for place in places]
    return Placed(np.concatenate(parts), tuple(names), kind)


def _interpolated(values: Array, times: Array, time: float) -> Array:
    row = float(np.interp(time, times, np.arange(len(times))))
    before, after = values[int(row)], values[min(int(row) + 1, len(values) - 1)]
    return (before + (after - before) * (row % 1)).clip(np.minimum(before, after), np.maximum(before, after))
