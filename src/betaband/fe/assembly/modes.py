"""The internal forces that a prismatic member can carry, as polynomials in xi = x / length.

Each of the four fields N, Mz, My and T is

    lever * (sum of q * mode(xi)  +  span(xi))

where q is a mode's force, and the lever is 1 for N and the length for the moments. Modes are orthonormal on [0, 1], so
that each has a stiffness of its own: EA/L, EI/L^3 or GJ/L^3. The span's part carries the loads on the member and is
orthogonal to the modes, which makes it the solution with both nodes held. A release removes a mode.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.sparse import Indices
from betaband.fe.model import Releases

FIELDS = ("N", "Mz", "My", "T")
SHEAR = {"Mz": "Vy", "My": "Vz"}
# The field of each of a member's modes. A model of bars uses the first, a plane frame the first three.
SLOTS = np.array([0, 1, 1, 2, 2, 3])

_VALUE = np.array([[1.0, 0, 0], [1, 1, 1]])
_SLOPE = np.array([[0.0, 1, 0], [0, 1, 2]])
_INNER = 1 / (1 + np.add.outer(np.arange(3), np.arange(3)))


class Shapes(NamedTuple):
    """Coefficients of 1, xi and xi^2; a mode that the releases remove is zero."""

    modes: Array  # (6 slots, 3)
    corrections: Array
    """(3 fields, 2, 4): the straight line that turns a solution which starts from nothing at end 1 into the span's.

    It is linear in that solution's value and slope at end 2, its integral, and the integral of xi times it.
    """


@cache
def shapes(releases: Releases) -> Shapes:
    """Raises ValueError, naming the field, for releases that leave the member itself free to move."""
    modes, corrections = np.zeros((len(SLOTS), 3)), np.zeros((len(FIELDS), 2, 4))
    for index, field in enumerate(FIELDS):
        bending = field in SHEAR
        size = 2 if bending else 1
        zeros = [_VALUE[end] for end in (0, 1) if field in releases[end]]
        zeros += [_SLOPE[end] for end in (0, 1) if SHEAR.get(field) in releases[end]]
        conditions = np.reshape(zeros, (-1, 3))
        if zeros and np.linalg.matrix_rank(conditions[:, :size]) < len(zeros):
            if field == "T":  # no load twists a member along its span, so it may as well spin
                continue
            raise ValueError(field)
        basis = np.eye(3)[:size]
        if zeros:
            basis = np.linalg.svd(conditions[:, :size])[2][len(zeros) :] @ basis
        found: list[Array] = []
        for mode in basis:
            mode = mode - sum((mode @ _INNER @ other) * other for other in found)
            found.append(mode / np.sqrt(mode @ _INNER @ mode))
        modes[np.flatnonzero(index == SLOTS)[: len(found)]] = np.reshape(found, (-1, 3))
        known = [np.eye(4)[0] * end for end in (0, 1) if field in releases[end]]
        known += [np.eye(4)[1] * end for end in (0, 1) if SHEAR.get(field) in releases[end]]
        known += [np.array([0, 0, *mode[:2]]) for mode in found]
        line = np.array([*zeros, *(mode @ _INNER for mode in found)])[:, :size]
        corrections[index, :size] = -np.linalg.solve(line, np.array(known))
    return Shapes(_tidy(modes), _tidy(corrections[:3]))


@cache
def span_actions(releases: Releases) -> Array:
    """One where a node takes part in holding a span: (3 fields, end, force or moment)."""
    kinds = (("N", None), ("Vy", "Mz"), ("Vz", "My"))
    return np.array([[[bool(each) and each not in end for each in pair] for end in releases] for pair in kinds], float)


def end_actions(polynomials: Array, fields: Indices) -> Array:
    """What the nodes exert on a member to hold each polynomial: (..., field, 3) -> (..., field, end, force or moment).

    The force is along the field's force axis, and the moment, per unit length, about its moment axis.
    """
    values = _tidy(polynomials @ _VALUE.T) * [-1, 1]
    slopes = _tidy(polynomials @ _SLOPE.T) * [1, -1]
    axial = (fields == 0)[:, None]
    return np.stack([np.where(axial, values, slopes), np.where(axial, 0, values)], axis=-1)


def _tidy(numbers: Array) -> Array:
    """A released end must carry exactly nothing, or its node would seem to be held."""
    return np.where(np.abs(numbers) < 1e-12, 0.0, numbers)
