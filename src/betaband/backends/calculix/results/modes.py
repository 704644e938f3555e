"""Frequencies and buckling factors, and whether a mode keeps its number from run to run."""

import numpy as np

from betaband.backends.base import NotKept
from betaband.backends.calculix.deck.steps import Step
from betaband.backends.calculix.results.dat import Dat
from betaband.backends.calculix.results.record import RunRecord
from betaband.backends.calculix.results.tables import Table
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array

_SHAPE_VALUES = 300
_REPEATED = 5e-3  # eigenvalues this close are taken as one, whose shapes may mix in any way
_SAME_SHAPE = 0.5  # the modal assurance criterion, below which more of a shape lies outside the other than in it
_UNSEEN = 1e-6  # a shape this much smaller than the others does not move the nodes that are watched, as in pure twist


def read_modes(dat: Dat, step: Step) -> tuple[list[tuple[int, float]], list[list[float]]]:
    """The number and eigenvalue of each mode, and their shapes if those were printed.

    With cyclic symmetry the modes of all nodal diameters are numbered together. Negative buckling factors belong to
    reversed loads and are left out.
    """
    rows = dat.eigenvalues.get(step.number, [])
    outputs = [output for output in dat.outputs.get(step.number, ()) if output.mode]
    shapes = [dat.table(output, "watched U").values.ravel()[:_SHAPE_VALUES].tolist() for output in outputs]
    values, order = _ordered(rows, step)
    first = int(rows[0][0]) if rows and len(rows[0]) == 5 else 1  # a range of frequencies may leave the first out
    modes = [(number, values[at]) for number, at in enumerate(order, first)]
    return modes, [shapes[at] for at in order] if len(shapes) == len(rows) else []


def whole_shapes(dat: Dat, step: Step) -> dict[int, Table]:
    """By mode, the displacements that were printed for it."""
    modes, order = read_modes(dat, step)[0], _ordered(dat.eigenvalues.get(step.number, []), step)[1]
    outputs = [output for output in dat.outputs.get(step.number, ()) if output.mode]
    return {mode: dat.table(outputs[at], "U") for (mode, _), at in zip(modes, order, strict=True) if at < len(outputs)}


def _ordered(rows: list[list[float]], step: Step) -> tuple[list[float], list[int]]:
    values = [row[-1 if step.kind == "buckling" else -2] for row in rows]
    return values, [
        at for at in np.argsort(values, kind="stable").tolist() if step.kind != "buckling" or values[at] > 0
    ]


def eigenvalue(record: RunRecord, step: Step, mode: int) -> float:
    record.require(step.number)
    found = dict(record.eigenvalues[step.number - 1])
    if not found:
        raise NotKept(f"{'positive buckling factor' if step.kind == 'buckling' else 'frequency'} in step {step.number}")
    if mode not in found:
        raise RunFailed(f"step {step.number} found only the modes {min(found)} to {max(found)}")
    return found[mode]


def same_mode(index: int, values: tuple[list[float], list[float]], shapes: tuple[Array, Array]) -> bool:
    """Whether the mode in this place has the same shape in two runs, by the modal assurance criterion.

    For shapes a and b that is (a·b)² / (a·a b·b). Here b stands for all the shapes of a repeated eigenvalue.
    """
    spans = []
    for own, rows in zip(values, shapes, strict=True):
        sizes = np.linalg.norm(rows, axis=1)
        if sizes[index] <= _UNSEEN * sizes.max():
            return True
        spans.append(np.linalg.qr(rows[np.isclose(own, own[index], rtol=_REPEATED, atol=0)].T)[0])
    return bool(np.linalg.norm(spans[0].T @ spans[1], 2) ** 2 >= _SAME_SHAPE)
