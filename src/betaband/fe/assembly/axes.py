"""Lengths and local axes of members."""

import numpy as np

from betaband.columns import Array

# A length, or the sine of an angle, this small a share of its scale is rounding error.
NEGLIGIBLE = 1e-10
_VERTICAL = 0.999


def member_axes(chords: Array, orientations: Array) -> tuple[Array, Array]:
    """Lengths, and the unit vectors x, y, z as (3, 3, members, samples), from vectors as (3, members, samples).

    A zero orientation stands for the default: global z, or global x for a member along z. The axes y and z are NaN
    where the orientation lies along the member.
    """
    with np.errstate(all="ignore"):
        length = norm(chords)
        x = chords / length
        upright = np.abs(x[2]) > _VERTICAL
        default = np.array([upright, np.zeros_like(upright), ~upright], dtype=float)
        orientations = np.where((orientations == 0).all(axis=0), default, orientations)
        y = cross(orientations, x)
        size = norm(y)
        y = np.where(size > NEGLIGIBLE * norm(orientations), y / size, np.nan)
        return length, np.array(np.broadcast_arrays(x, y, cross(x, y)))


def field_axes(length: Array, axes: Array) -> Array:
    """For N, Mz, My and T, the force axis and then the moment axis times the length: (4, 6, members, samples)."""
    x, y, z = axes
    none = np.zeros_like(x)
    return np.array([[x, none], [y, z * length], [-z, y * length], [none, x * length]]).reshape(4, 6, *x.shape[1:])


def norm(v: Array) -> Array:
    return np.sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2])


def cross(a: Array, b: Array) -> Array:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])
