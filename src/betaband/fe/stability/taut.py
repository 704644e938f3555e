"""Slender beams in high tension, whose moments die away from the ends too quickly for polynomials to follow.

With t = N L^2 / EI, the moment obeys M'' - t M = M0'' in xi, where M0 is that of the loads and end forces on the
straight member. So it is a polynomial and two exponentials on each piece. N is taken at its mean.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from betaband.columns import Array, Mask
from betaband.fe.assembly.extremes import at, derivative
from betaband.fe.assembly.sparse import Indices
from betaband.fe.assembly.structure import Structure
from betaband.fe.stability.polynomials import product

TAUT = 8.0**2  # the t from which this is used
TAUT_IF_UNEVEN = 16.0**2  # where N varies along the member, which only the polynomials allow for


class _Layers(NamedTuple):
    """On one piece, M / L less its part from the bow is polynomial + a exp(-k (xi - start)) + b exp(-k (stop - xi))."""

    polynomial: Array
    a: Array
    b: Array


class Taut:
    def __init__(
        self, structure: Structure, taut: Mask, tension: Array, bending: Array, bows: Array, spans: Array, bounds: Array
    ) -> None:
        """`taut` is (planes, members, samples), `tension` is N / L, and `bending` is EI / L^3."""
        self._structure, self.mask, self._spans, self._bounds = structure, taut, spans, bounds
        self._k = np.sqrt(np.where(taut, tension / bending, TAUT))
        self._waves = tension * bows * np.pi**2 / (np.pi**2 + self._k**2) * np.eye(len(taut))[:, :1, None]
        self._planes = np.argwhere(taut.any(axis=2)).tolist()
        self._layers: dict[tuple[int, int], _Layers] = {}

    def correct(self, forces: Array, elastic: Array, stiffness: Array) -> list[tuple[int, int, Mask, Array]]:
        """Put the exact forces of the bending modes into `forces`. `elastic` holds those without axial force.

        All are (deformations, members, samples). Returns each mode's slot, member, taut samples and exact stiffness.
        """
        found = []
        for plane, member in self._planes:
            k, taut = self._k[plane, member], self.mask[plane, member]
            for slot in (1 + 2 * plane, 2 + 2 * plane):
                if not (mode := self._structure.shapes[member, slot]).any():
                    continue
                # By reciprocity, each load turns the ends by its work on the moments that the mode has under tension.
                ends = _decaying(mode[0], mode.sum(), k)
                rest = elastic[slot, member] - self._waves[plane, member] * (2 * mode[0] + mode[1]) / np.pi
                for piece in self._structure.pieces.of(member):
                    start, stop = self._bounds[:, piece]
                    rest = rest - _work(self._span(piece, plane), start, stop, k, *ends)
                own = _work(np.append(mode, 0.0), 0.0, 1.0, k, *ends)
                forces[slot, member] = np.where(taut, rest / own, forces[slot, member])
                found.append((slot, member, taut, stiffness[slot, member] / own))
        return found

    def settle(self, forces: Array) -> None:
        """Find the moments along the members, from the final forces."""
        for plane, member in self._planes:
            k, pieces = self._k[plane, member], self._structure.pieces.of(member)
            start, stop = self._bounds[:, pieces]
            spans = [self._span(piece, plane) for piece in pieces]
            own = [np.array([-2 * span[2] / k**2, -6 * span[3] / k**2]) for span in spans]
            fading = np.exp(-k * (stop - start))
            a, b = np.zeros((2, len(pieces), len(k)))
            for before, after in pairwise(range(len(pieces))):
                edge, change = start[after], own[after] - own[before]
                kink = (change[1] - at(derivative(spans[after] - spans[before]), edge)) / (2 * k)
                a[after], b[before] = (
                    a[before] * fading[before] + kink - at(change, edge) / 2,
                    kink + at(change, edge) / 2,
                )
            for before in reversed(range(len(pieces) - 1)):
                b[before] += b[before + 1] * fading[before + 1]
            slots = slice(1 + 2 * plane, 3 + 2 * plane)
            line = product(self._structure.shapes[member, slots].T[..., None], forces[slots, member])
            first = at(line, 0.0) + at(spans[0], 0.0) - at(own[0], 0.0) - b[0] * fading[0]
            last = at(line, 1.0) + at(spans[-1], 1.0) - at(own[-1], 1.0) - a[-1] * fading[-1]
            left, right = _decaying(first, last, k)
            a, b = a + left * np.exp(-k * start), b + right * np.exp(-k * (1 - stop))
            self._layers |= {(plane, piece): _Layers(*each) for piece, *each in zip(pieces, own, a, b, strict=True)}

    def corrected(self, forces: dict[str, Array], pieces: Indices, xi: Array, length: Array) -> dict[str, Array]:
        forces, owners = dict(forces), self._structure.pieces.owners[pieces]
        for name in sorted(forces.keys() & {"Mz", "Vy", "My", "Vz"}):
            plane = int(name in ("My", "Vz"))
            if plane >= len(self.mask) or not (rows := np.flatnonzero(self.mask[plane, owners].any(axis=1))).size:
                continue
            members, x, layers = owners[rows], xi[..., rows, :], [self._layers[plane, piece] for piece in pieces[rows]]
            own, a, b = (np.stack(each, axis=-2) for each in zip(*layers, strict=True))
            (start, stop), k, wave = self._bounds[:, pieces[rows]], self._k[plane, members], self._waves[plane, members]
            a, b = a * np.exp(-k * (x - start)), b * np.exp(-k * (stop - x))
            if name in ("Mz", "My"):
                exact = (at(own, x) + a + b + wave * np.sin(np.pi * x)) * length[members]
            else:
                exact = (own[1] + k * (b - a) + np.pi * wave * np.cos(np.pi * x)) * (1 if plane else -1)
            forces[name] = force = forces[name] + np.zeros(self.mask.shape[-1])
            force[..., rows, :] = np.where(self.mask[plane, members], exact, force[..., rows, :])
        return forces

    def _span(self, piece: int, plane: int) -> Array:
        """A cubic, (4, samples)."""
        span, loaded = np.zeros((4, self._spans.shape[-1])), self._structure.pieces.loaded
        if piece in loaded:
            span[: self._spans.shape[2]] = self._spans[np.searchsorted(loaded, piece), 1 + plane]
        return span


def _decaying(first: Array, last: Array, k: Array) -> tuple[Array, Array]:
    """The a and b for which a exp(-k xi) + b exp(-k (1 - xi)) has these values at the ends."""
    across = np.exp(-k)
    return (first - across * last) / (1 - across**2), (last - across * first) / (1 - across**2)


def _work(cubic: Array, start: Array | float, stop: Array | float, k: Array, a: Array, b: Array) -> Array:
    """The integral of a cubic times those exponentials."""
    slope = derivative(cubic)
    curvature = derivative(slope)

    def primitive(xi: Array | float) -> Array:
        left, right = a * np.exp(-k * xi), b * np.exp(-k * (1 - xi))
        even, odd = at(cubic, xi) + at(curvature, xi) / k**2, at(slope, xi) + curvature[1] / k**2
        return (even * k * (right - left) - odd * (right + left)) / k**2

    return primitive(stop) - primitive(start)
