"""The geometric stiffness of members under axial force, with one element to a member.

In each plane of bending, a member's slope times its length is a sum of orthonormal polynomials with amplitudes a, the
first of them the chord's. The axial force N then has the energy (N / L) a'a / 2, and its forces h bend the member
further. Along the eigenvectors of the member's flexibility g between held nodes, with k = EI / L^3,

    h = (N / L) / (1 + g N / (k L)) * (the amplitude of first order)

This is the p-version of the geometric stiffness, condensed, and tends to the stability functions of a beam-column.
With eight polynomials, moments are right to 1e-7 under a uniform load and to 3e-4 under a point load.
"""

import numpy as np

from betaband.columns import Array, Mask
from betaband.fe.stability.beam_columns import BeamColumns
from betaband.fe.stability.polynomials import TERMS, product


class GeometricStiffness:
    """From first-order amplitudes to their forces h, for given axial forces."""

    def __init__(self, members: BeamColumns, tension: Array, softness: Array, variation: Array) -> None:
        """`tension` is the mean N / L, (members, samples), and `softness` is g / k."""
        self._members, self._tension, self._softness = members, tension, softness
        self._room = softness * tension
        self._room += 1
        self.diagonal = tension / self._room
        self._full: Array | None = None
        if len(uneven := members.uneven):
            basis = members.legendre[..., uneven].transpose(2, 3, 0, 1)[:, :, None]
            whole = basis.swapaxes(3, 4) @ variation @ basis + tension[uneven, :, None, None] * np.eye(TERMS)
            soft = np.moveaxis(softness[:, :, uneven], 0, -1)
            self._whole, self._soft = whole, soft = np.nan_to_num(whole), np.nan_to_num(soft)
            room = np.eye(TERMS) + whole * soft[..., None, :]
            self._full = np.moveaxis(np.linalg.solve(room, whole), (3, 4), (0, 1))
        if (sheared := members.sheared) is not None:  # by Sherman and Morrison
            self._leaning = self._uncoupled(sheared.lean)
            self._pivot = 1 + sheared.coupling * product(sheared.lean[None], self._leaning)[0]

    def __call__(self, amplitudes: Array) -> Array:
        h = self._uncoupled(amplitudes)
        if (sheared := self._members.sheared) is not None:
            h = h - self._leaning * (sheared.coupling / self._pivot * product(sheared.lean[None], h)[0])
        return h

    def _uncoupled(self, amplitudes: Array) -> Array:
        h = self.diagonal * amplitudes
        if self._full is not None:
            h[:, :, self._members.uneven] = product(self._full, amplitudes[:, :, self._members.uneven])
        return h

    def stable(self) -> Mask:
        """Whether no member has buckled between its nodes, in each sample."""
        least = self._room[1]
        if self._full is not None:
            root, least = np.sqrt(np.abs(self._soft)), least.copy()
            scaled = root[..., None] * self._whole * root[..., None, :]
            least[:, self._members.uneven] = 1 + np.linalg.eigvalsh(scaled)[..., 0]
        if self._members.sheared is not None:
            least = np.minimum(least, self._pivot)
        return (least > 0).all(axis=(0, 1))

    def tangents(self, stiffness: Array) -> Array:
        """Each member's stiffness against its deformations, (size, size, members, samples)."""
        members = self._members
        size, planes, slots = members.size, members.planes, members.slots
        tangents = np.zeros((size, size, *self.diagonal.shape[2:]))
        tangents[np.arange(size), np.arange(size)] = members.split(stiffness)
        # The planes do not act on each other, so one unit deformation serves them both.
        groups = [np.arange(slots, size), *(mode + 2 * np.arange(planes) for mode in (1, 2) if slots > 1)]
        for group in groups:
            unit, forces = np.zeros((size, members.count, 1)), np.zeros(tangents.shape[1:])
            unit[group] = 1.0
            members.add_forces(forces, self(members.amplitudes(unit)))
            for rows in groups:
                tangents[rows, group] += forces[rows]
        return tangents
