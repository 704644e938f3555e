"""Isoparametric solids, with the nodes, faces and Gauss rules that CalculiX gives them."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from betaband.columns import Array

_BRICK = [(x, y, z) for z in (-1, 1) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
_WEDGE = [(x, y, z) for z in (-1, 1) for x, y in ((0, 0), (1, 0), (0, 1))]
_TETRAHEDRON = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
# Edges in the order of their middle nodes, and faces in the order of their numbers, by corners counted from 1.
_EDGES = {8: "12 23 34 41 56 67 78 85 15 26 37 48", 6: "12 23 31 45 56 64 14 25 36", 4: "12 23 31 14 24 34"}
_FACES = {8: "1234 5876 1562 2673 3784 4851", 6: "123 456 1254 2365 3146", 4: "123 142 243 341"}
_CORNERS = {8: _BRICK, 20: _BRICK, 6: _WEDGE, 15: _WEDGE, 4: _TETRAHEDRON, 10: _TETRAHEDRON}


class Rule(NamedTuple):
    """Integration points in the element's own coordinates, and their weights."""

    points: Array
    weights: Array


def shape_functions(count: int, points: Array) -> tuple[Array, Array]:
    """For a solid of `count` nodes: the values (point, node), and the derivatives (point, axis, node)."""
    powers, coefficients = _polynomials(count)
    slopes = [powers[:, axis] * _monomials(points, (powers - np.eye(3)[axis]).clip(0)) for axis in range(3)]
    return _monomials(points, powers) @ coefficients, np.stack(slopes, axis=1) @ coefficients


def gauss_rule(*orders: int) -> Rule:
    """On a line, square or cube from -1 to 1. The first axis runs fastest."""
    lines = [np.polynomial.legendre.leggauss(order) for order in reversed(orders)]
    points = np.array(list(product(*(line[0] for line in lines))))[:, ::-1]
    return Rule(points, np.prod(list(product(*(line[1] for line in lines))), axis=1))


def volume_rule(count: int, reduced: bool) -> Rule:
    if count in (8, 20):
        return gauss_rule(*[_order(count, reduced)] * 3)
    if count == 4:
        return Rule(np.full((1, 3), 1 / 4), np.array([1 / 6]))
    if count == 10:
        return Rule((5 - 5**0.5) / 20 + np.vstack([np.zeros(3), np.eye(3)]) / 5**0.5, np.full(4, 1 / 24))
    triangle, line = _triangle_rule(count == 15), gauss_rule(3 if count == 15 else 2)
    points = [[*point, *height] for height in line.points for point in triangle.points]
    return Rule(np.array(points), np.outer(line.weights, triangle.weights).ravel())


def face_rule(count: int, reduced: bool, face: int) -> tuple[Rule, Array]:
    """Also the two tangents of the face in the element's coordinates, in the order whose product points inwards."""
    corners = np.array(_CORNERS[count], dtype=float)
    own = corners[[int(digit) - 1 for digit in _FACES[len(corners)].split()[face - 1]]]
    if len(own) == 3:
        rule, origin, tangents = _triangle_rule(count in (10, 15)), own[0], own[1:] - own[0]
    else:
        order = _order(count, reduced) if count in (8, 20) else 2 if count == 15 else 1
        rule, origin, tangents = gauss_rule(order, order), own.mean(axis=0), (own[[1, 3]] - own[0]) / 2
    inwards = np.cross(*tangents) @ (corners.mean(axis=0) - origin) > 0
    return Rule(origin + rule.points @ tangents, rule.weights), tangents if inwards else tangents[::-1]


def face_count(count: int) -> int:
    return len(_FACES[len(_CORNERS[count])].split())


def _order(count: int, reduced: bool) -> int:
    return (3 if count == 20 else 2) - reduced


def _triangle_rule(quadratic: bool) -> Rule:
    points = np.array([[1, 1], [4, 1], [1, 4]]) / 6 if quadratic else np.array([[1, 1]]) / 3
    return Rule(points, np.full(len(points), 0.5 / len(points)))


@cache
def _polynomials(count: int) -> tuple[Array, Array]:
    """The powers of the monomials that the shape functions span, and the coefficients that make them 1 at one node."""
    corners = np.array(_CORNERS[count], dtype=float)
    middles = [corners[[int(end) - 1 for end in edge]].mean(axis=0) for edge in _EDGES[len(corners)].split()]
    degree = 1 if count == len(corners) else 2
    powers = np.array(list(product(range(degree + 1), repeat=3)), dtype=float)
    x, y, z = powers.T
    kept = {8: (powers == 2).sum(axis=1) < 2, 6: (x + y <= degree) & (x + y + z < 4), 4: x + y + z <= degree}
    powers = powers[kept[len(corners)]]
    return powers, np.linalg.inv(_monomials(np.vstack([corners, middles])[:count], powers)).astype(float)


def _monomials(points: Array, powers: Array) -> Array:
    return np.prod(points[:, None, :] ** powers, axis=2)
