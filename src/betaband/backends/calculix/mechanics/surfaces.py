"""The points at which nodal stresses are read: the nodes of a solid, and the surfaces of shells and beams."""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from betaband.backends.calculix.deck.mesh import Numbers
from betaband.backends.calculix.results.expansion import Solids, offspring
from betaband.columns import Array, Places

# Points around a round section. Between them the greatest bending stress is missed by at most 1 - cos(180°/32), 0.5%.
ROUND_POINTS = 32
_CORNER_SIGNS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]])
# A circle is modelled by a square of eight nodes with its corners drawn in. The values at those corners are the ones at
# this share of the radius along each axis: where they lie or, with reduced integration, where the Gauss points lie when
# that is extrapolated as for a square.
_CIRCLE_REACH = {False: 0.5**0.5, True: (2 + 0.5**0.5) / 3}


class Points(NamedTuple):
    """The value at each point is a weighted sum of those at some nodes of the .frd file."""

    nodes: Numbers
    weights: Array
    places: Places


def solid_points(nodes: Numbers) -> Points:
    return Points(nodes[:, None], np.ones((len(nodes), 1)), node_places(nodes))


def node_places(nodes: Numbers) -> Places:
    return _node_places(nodes.tobytes())


@lru_cache(maxsize=4)
def _node_places(nodes: bytes) -> Places:
    """Naming the nodes of a large model takes longer than reading them, and the names are the same in every run."""
    return tuple(map("node {}".format, np.frombuffer(nodes, dtype=np.int64).tolist()))


def surface_points(expanded: list[Solids], at: Numbers | None) -> Points:
    """Of these shells, beams, bars and plane elements; only at the deck's nodes `at`, if they are given.

    Neighbours share the nodes of their solids unless they meet at an angle or differ in section. A shared point is
    given once, and the others are named after their elements.
    """
    found: dict[tuple[int, str], tuple[int, int, list[int], Array]] = {}
    for solids in expanded:
        for column, own in enumerate(offspring(solids.block)):
            sides, weights = _sides(solids, len(own))
            rows = slice(None) if at is None else np.isin(solids.block.nodes[:, column], at)
            used = solids.nodes[rows][:, np.resize(own[: weights.shape[1]], 4)].tolist()
            nodes, elements = solids.block.nodes[rows, column].tolist(), solids.block.numbers[rows].tolist()
            for side, row in zip(sides, np.pad(weights, [(0, 0), (0, 4 - weights.shape[1])]), strict=True):
                for node, element, sources in zip(nodes, elements, used, strict=True):
                    found.setdefault((sources[0], side), (node, element, sources, row))
    points = sorted(((side, *point) for (_, side), point in found.items()), key=lambda point: point[1])
    counts = Counter((node, side) for side, node, *_ in points)
    places = tuple(
        f"node {node}{side}{f' of element {element}' if counts[node, side] > 1 else ''}"
        for side, node, element, *_ in points
    )
    sources = np.array([point[3] for point in points], dtype=np.int64).reshape(-1, 4)
    return Points(sources, np.array([point[4] for point in points]).reshape(-1, 4), places)


def _sides(solids: Solids, count: int) -> tuple[list[str], Array]:
    """The names of the points through a thickness or around a section, and their weights on `count` offspring."""
    family, shape = solids.block.family, solids.section.parameters.get("SECTION")
    if family == "plane":
        return [""], np.array([[1, 1, 4]]) / 6 if count == 3 else np.array([[1, 1]]) / 2  # as OUTPUT=2D averages
    if family == "shell":
        layer = f" layer {solids.layer + 1}" if solids.layers > 1 else ""
        return [f"{layer} bottom", f"{layer} top"], np.eye(2)
    if family == "bar":
        return [""], np.full((1, 4), 0.25)
    # The solid's third coordinate runs along the beam's local y, and its second against local z.
    if shape not in ("CIRC", "PIPE"):
        return [f" corner {'+' if y > 0 else '-'}y{'-' if z > 0 else '+'}z" for z, y in _CORNER_SIGNS], np.eye(4)
    reach = 1.0 if shape == "PIPE" else _CIRCLE_REACH[solids.reduced]
    degrees = np.arange(ROUND_POINTS) * 360 / ROUND_POINTS
    around = np.column_stack([-np.sin(np.radians(degrees)), np.cos(np.radians(degrees))]) / reach
    return [f" at {angle:g} degrees" for angle in degrees], (1 + around @ _CORNER_SIGNS.T) / 4
