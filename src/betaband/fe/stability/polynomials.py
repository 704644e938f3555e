"""The polynomial shapes of a member between its nodes."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from betaband.columns import Array
from betaband.fe.assembly.extremes import at
from betaband.fe.assembly.modes import shapes
from betaband.fe.model import Releases

TERMS = 9  # the chord and eight more


class Slopes(NamedTuple):
    """A member's polynomials in one plane."""

    legendre: Array  # (terms, terms): each column is one of them, in orthonormal Legendre polynomials
    flexibility: Array  # (terms,)
    of_modes: Array  # (terms, 2): the amplitudes for a unit deformation of each mode


def gauss(count: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def legendre(xi: Array, terms: int, integrated: bool = False) -> Array:
    """Orthonormal on [0, 1], (..., terms); or their integrals from 0, which are deflections."""
    scaled = np.diag(np.sqrt(2 * np.arange(terms) + 1.0))
    if integrated:
        scaled = np.polynomial.legendre.legint(scaled, lbnd=-1, scl=0.5)
    return np.moveaxis(np.polynomial.legendre.legval(2 * xi - 1, scaled), 0, -1)


@cache
def slopes(releases: Releases, plane: int, terms: int = TERMS) -> Slopes:
    xi, weights = gauss(terms + 1)
    deflections = legendre(xi, terms, integrated=True)[:, 1:]
    modes = shapes(releases).modes[1 + 2 * plane : 3 + 2 * plane]
    of_modes = -deflections.T * weights @ at(modes.T, xi[:, None])
    values, vectors = np.linalg.eigh(deflections.T * weights @ deflections - of_modes @ of_modes.T)
    basis = np.eye(terms)
    basis[1:, 1:] = vectors[:, ::-1]
    return Slopes(basis, np.append(0.0, values[::-1]), basis[1:].T @ of_modes)


@cache
def deflection_powers() -> Array:
    """The deflections from the chord in powers of xi, (powers, terms)."""
    table = np.zeros((TERMS + 1, TERMS))
    for term in range(1, TERMS):
        slope = Legendre.basis(term, domain=[0, 1]).convert(kind=Polynomial) * np.sqrt(2 * term + 1)
        table[: term + 2, term] = slope.integ().coef
    return table


def product(matrices: Array, vectors: Array) -> Array:
    """(rows, columns, ...) times (columns, ...), added in a fixed order."""
    total = matrices[:, 0] * vectors[0]
    for column in range(1, len(vectors)):
        total += matrices[:, column] * vectors[column]
    return total
