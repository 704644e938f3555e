"""The rules by which CalculiX integrates over the solid of a beam, which depend on its section."""

import numpy as np

from betaband.backends.calculix.deck.cards import Card, real
from betaband.backends.calculix.deck.mesh import Block
from betaband.backends.calculix.mechanics.shapes import Rule, gauss_rule
from betaband.backends.calculix.mechanics.stresses import tensors
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array

# The Gauss-Kronrod rule of five points, whose second and fourth are those of Gauss's rule of two.
_KRONROD_POINTS = np.array([-((6 / 7) ** 0.5), -(3**-0.5), 0, 3**-0.5, (6 / 7) ** 0.5])
_KRONROD_WEIGHTS = np.array([98, 243, 308, 243, 98]) / 495
_SIMPSON_WEIGHTS = np.array([1, 4, 2, 4, 1]) / 12
_PIPE_POINTS = 8
POINTS_OF_B32R = 50


def beam_rule(kind: str, section: Card) -> Rule:
    """In the order in which the stresses are printed. The first coordinate runs along the beam."""
    if not kind.endswith("2R"):
        return gauss_rule(*[1 if kind.endswith("R") else 3 if kind.endswith("2") else 2] * 3)
    shape, sizes = section.parameters.get("SECTION"), section.first_row
    if shape == "PIPE":
        across = _pipe(real(sizes, 0), real(sizes, 1))
    elif shape == "BOX":
        across = _box(*(real(sizes, column) for column in range(6)))
    else:
        return _solid_section()
    points = [[along, *point] for along in gauss_rule(2).points[:, 0] for point in across.points]
    return Rule(np.array(points), np.tile(across.weights, 2))


def filled_share(kind: str, section: Card) -> float:
    """The share of the solid that is material. It is less than 1 for a pipe or a box."""
    return float(beam_rule(kind, section).weights.sum()) / 8


def point_stresses(rows: Array, block: Block, count: int) -> Array:
    """The printed stresses of elements with `count` integration points each, as (element, point, 3, 3)."""
    if len(rows) != len(block.numbers) * count:
        raise RunFailed(f"this CalculiX integrates {block.type} elements at other points than version 2.20 does")
    return tensors(rows).reshape(-1, count, 3, 3)


def _solid_section() -> Rule:
    """Five by five points at two stations. The eight Gauss points come first."""
    gauss = [(along, a, b) for b in (1, 3) for a in (1, 3) for along in (1, 3)]
    grid = [(along, a, b) for along in (1, 3) for b in range(5) for a in range(5)]
    order = np.array(gauss + [point for point in grid if point not in gauss])
    return Rule(_KRONROD_POINTS[order], _KRONROD_WEIGHTS[order[:, 1:]].prod(axis=1))


def _pipe(radius: float, wall: float) -> Rule:
    """One ring of points, on the radius that gives the right polar moment of area."""
    hole = (1 - wall / radius) ** 2
    angles = np.arange(_PIPE_POINTS) * 2 * np.pi / _PIPE_POINTS
    points = np.sqrt((1 + hole) / 2) * np.column_stack([np.cos(angles), np.sin(angles)])
    return Rule(points, np.full(_PIPE_POINTS, np.pi * (1 - hole) / _PIPE_POINTS))


def _box(width: float, depth: float, *walls: float) -> Rule:
    """Simpson's rule along the middle line of each wall. Neighbouring walls share the point at their corner."""
    thickness = 2 * np.array(walls) / [width, depth, width, depth]
    first, second, third, fourth = 1 - thickness / 2
    corners = np.array([[fourth, first], [-second, first], [-second, -third], [fourth, -third]])
    spans = np.roll(corners, -1, axis=0) - corners
    points = corners[:, None] + spans[:, None] * np.arange(4)[:, None] / 4
    weights = np.outer(thickness * np.abs(spans).sum(axis=1), _SIMPSON_WEIGHTS)
    weights[:, 0] += np.roll(weights[:, 4], 1)
    return Rule(points.reshape(-1, 2), weights[:, :4].ravel())
