"""The structure: its shape, its hinges and its load-displacement curve."""

from typing import Any

import numpy as np

from betaband.columns import Array
from betaband.report.canvas import BLUE, GREY, INK, ORANGE, Plate, canvas, label, svg
from betaband.report.summary import Fields

NUMBERED = 20  # nodes or hinges above which numbers would hide the drawing
SWAY = 0.06  # the largest displacement as drawn, as a share of the structure's size


def structure(drawing: Fields | None) -> Plate | None:
    if not drawing:
        return None
    index = {str(node): row for row, node in enumerate(drawing["nodes"])}
    nodes = _space(list(drawing["nodes"].values()))
    moves = _space([drawing["displacements"][node] for node in drawing["nodes"]])
    ends = np.array([[index[str(node)] for node in member["nodes"]] for member in drawing["members"]])
    supports = nodes[[index[str(node)] for node in drawing["supports"]]]
    view, largest = _view(nodes, supports), np.linalg.norm(moves, axis=1).max()
    scale = SWAY * np.ptp(nodes, axis=0).max() / largest if largest > 0 else 0.0
    extent, curve, hinges = np.ptp(nodes @ view, axis=0), drawing.get("curve"), drawing.get("hinges") or []
    with canvas(5.0 if extent[1] > 1.2 * extent[0] else 3.4) as figure:
        axes = figure.add_subplot(1, 2 if curve else 1, 1)
        weight = 1.6 if len(ends) < 100 else 0.6
        _members(axes, nodes @ view, ends, color=INK, linewidth=weight)
        _members(axes, (nodes + scale * moves) @ view, ends, color=BLUE, linewidth=weight / 2, linestyle="--")
        axes.plot(*(supports @ view).T, marker=6, linestyle="", color=GREY, markersize=10)
        if hinges:
            places = _space([hinge["xyz"] for hinge in hinges]) @ view
            axes.plot(*places.T, "o", color=ORANGE, markersize=7 if len(hinges) <= NUMBERED else 3, zorder=5)
            _number(axes, dict(enumerate(places, 1)), ORANGE)
        else:
            _number(axes, dict(zip(index, nodes @ view, strict=True)), INK)
        axes.set(aspect="equal")
        axes.margins(0.08)
        axes.set_axis_off()
        caption = "At the nominal point."
        caption += f" Dashed: the nodes' displacements, times {scale:.3g}." if scale else ""
        caption += " Orange: plastic hinges, in the order of forming." if hinges else ""
        caption += _curve(figure.add_subplot(1, 2, 2), curve) if curve else ""
        return Plate("structure", "The structure", caption, svg(figure))


def _curve(axes: Any, curve: Fields) -> str:
    """Returns what the caption must add."""
    axes.plot(curve["displacement"], curve["factor"], ".-", color=BLUE)
    axes.set(xlabel=label(curve["label"], 48), ylabel="Load factor")
    axes.locator_params(axis="x", nbins=5)
    if curve["factor"][-1] >= curve["last_factor"]:
        return ""
    axes.axhline(curve["last_factor"], color=ORANGE, linewidth=1, linestyle="--")
    return " The curve is cut where the displacements cease to be small; the level line is the factor at which it ends."


def _space(points: list[list[float]]) -> Array:
    return np.array([[*point, 0.0][:3] for point in points], dtype=float)


def _view(nodes: Array, supports: Array) -> Array:
    """The projection onto the page. In space, up is y if the supports are level in y alone, and otherwise z."""
    if not np.ptp(nodes[:, 2]):
        return np.eye(3)[:, :2]
    level = np.ptp(supports, axis=0) == 0 if len(supports) else np.zeros(3, dtype=bool)
    across, deep, up = [0.91, -0.14], [0.42, 0.31], [0.0, 0.94]
    return np.array([across, up, np.negative(deep)] if level[1] and not level[2] else [across, deep, up])


def _members(axes: Any, places: Array, ends: Any, **style: Any) -> None:
    gaps = np.full((len(ends), 1, 2), np.nan)
    axes.plot(*np.concatenate([places[ends], gaps], axis=1).reshape(-1, 2).T, **style)


def _number(axes: Any, places: dict[Any, Array], colour: str) -> None:
    together: dict[tuple[float, ...], list[str]] = {}
    for name, place in places.items() if len(places) <= NUMBERED else ():
        together.setdefault(tuple(place), []).append(label(name, 10))
    for spot, names in together.items():
        axes.annotate(", ".join(names), spot, xytext=(5, 5), textcoords="offset points", color=colour, fontsize=8.5)
