"""Warnings that follow from the records of a study's runs."""

from collections.abc import Mapping, Sequence

import numpy as np

from betaband.backends.calculix.deck.steps import Step
from betaband.backends.calculix.responses.options import EIGENVALUES, DeckResponse
from betaband.backends.calculix.results.modes import same_mode
from betaband.backends.calculix.results.record import RunRecord
from betaband.backends.calculix.solving import limit_points
from betaband.columns import Notice

_COARSE = 0.02  # of the limit factor; a coarser search gives a response in steps, which a surrogate takes for noise
_MOST_DOUBTS = 3


def review_records(records: Sequence[RunRecord], asked: Mapping[str, tuple[DeckResponse, Step]]) -> list[Notice]:
    """`asked` gives each response with its step."""
    doubts = list(dict.fromkeys(doubt for record in records for doubt in record.doubts))
    remedy = "If that does no harm, name it under allow_warnings."
    notices = [Notice("solver_warning", f"CalculiX warns: {doubt}. {remedy}") for doubt in doubts[:_MOST_DOUBTS]]
    for name, (response, step) in asked.items():
        if response.quantity in EIGENVALUES:
            notices += _order_of_modes(records, name, response.mode or 1, step.number)
        elif response.quantity == "limit_factor":
            notices += _limit_loads(records, name, step.number, limit_points.may_snap(step))
    return notices


def _order_of_modes(records: Sequence[RunRecord], name: str, mode: int, step: int) -> list[Notice]:
    runs = [(dict(record.eigenvalues[step - 1]), np.array(record.shapes[step - 1])) for record in records]
    runs = [(values, shapes) for values, shapes in runs if mode in values and len(shapes)]
    if not runs:
        return []
    first, shapes = runs[0]
    alike = [run for run in runs if list(run[0]) == list(first) and run[1].shape == shapes.shape]
    index = list(first).index(mode)
    changed = sum(not same_mode(index, ([*first.values()], [*values.values()]), (shapes, own)) for values, own in alike)
    message = (
        f"Modes change order between runs: mode {mode} has another shape in {changed} of {len(alike)} runs than in the "
        f"first. '{name}' follows the number and not the shape, and has a kink where the modes cross."
    )
    return [Notice("mode_order", message)] if changed else []


def _limit_loads(records: Sequence[RunRecord], name: str, step: int, may_snap: bool) -> list[Notice]:
    notices = []
    searches = [limit for record in records for limit in record.limits or () if limit[0] == step]
    if given_up := sum(not settled for _, _, settled in searches):
        message = (
            f"In {given_up} of {len(records)} runs the structure may have snapped through in step {step} before the "
            f"load that '{name}' gives, and the search for that limit point did not settle. Allow smaller increments."
        )
        notices.append(Notice("limit_point_unsettled", message, invalidates=True))
    if may_snap and (unsearched := sum(record.limits is None for record in records)):
        message = (
            f"{unsearched} cached runs date from before '{name}' was checked for a jump across a limit point. If this "
            "structure can snap through, remove its runs with `betaband cache` and run again."
        )
        notices.append(Notice("limit_point_unchecked", message))
    if whole := sum(record.carried(step) == 1 for record in records):
        message = (
            f"In {whole} of {len(records)} runs the whole load of step {step} was carried, so '{name}' is 1 there and "
            "says only that the limit is higher. Apply more load than any sample can carry."
        )
        notices.append(Notice("limit_not_reached", message))
    diverged = [record for record in records if record.completed == step - 1 and record.carried(step) == record.share]
    if any(record.last_increment > _COARSE * record.share for record in diverged):
        message = (
            f"CalculiX gave up at an increment of more than {_COARSE:.0%} of the load carried, so '{name}' may be too "
            f"low by as much. Allow smaller increments in step {step}."
        )
        notices.append(Notice("coarse_limit", message))
    return notices
