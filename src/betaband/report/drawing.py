"""The structure: its shape, its hinges and its load-displacement curve."""

from collections import Counter
from typing import Any

import numpy as np

from betaband.columns import Array
from betaband.report.canvas import BLUE, GREY, INK, ORANGE, Plate, canvas, label, svg
from betaband.report.summary import Fields

NUMBERED = 20  # nodes or hinges above which numbers would hide the drawing
SWAY = 0.06  # the largest displacement as drawn, as a share of the structure's size
LABELLED = 40  # members above which their names would hide it


class Outline:
    """The undeformed structure on the page."""

    def __init__(self, drawing: Fields) -> None:
        index = {str(node): row for row, node in enumerate(drawing["nodes"])}
        self.nodes = _space(list(drawing["nodes"].values()))
        self.ends = np.array([[index[str(node)] for node in member["nodes"]] for member in drawing["members"]])
        self._supports = self.nodes[[index[str(node)] for node in drawing["supports"]]]
        self.view = _view(self.nodes, self._supports)
        self.lines = {
            str(each["id"]): self.nodes[ends] @ self.view
            for each, ends in zip(drawing["members"], self.ends, strict=True)
        }
        """The ends of each member."""
        self.weight = 1.6 if len(self.ends) < 100 else 0.6
        self._extent = np.ptp(self.nodes @ self.view, axis=0)
        self.height = float(np.clip(7 * self._extent[1] / (self._extent[0] or self._extent[1]), 1.3, 5.0))
        """Of a figure that it fills, in inches."""

    def draw(self, axes: Any, **style: Any) -> None:
        _members(axes, self.nodes @ self.view, self.ends, **style)
        axes.plot(*(self._supports @ self.view).T, marker=6, linestyle="", color=GREY, markersize=10)
        places, room = self.nodes @ self.view, (SWAY + 0.01) * self._extent.max()
        axes.update_datalim([places.min(axis=0) - room, places.max(axis=0) + room])
        axes.set(aspect="equal")
        axes.margins(0.01)
        axes.set_axis_off()

    def name(self, axes: Any, texts: dict[str, str]) -> None:
        """Write along each member. Where two cross at their middles, as braces do, the texts are moved apart."""
        middles = Counter(tuple(self.lines[name].mean(axis=0).round(6)) for name in texts)
        for name, text in texts.items():
            first, second = sorted(self.lines[name], key=tuple)
            share = 0.5 if middles[tuple(((first + second) / 2).round(6))] == 1 else 0.25
            angle = float(np.arctan2(*(second - first)[::-1]))
            axes.annotate(
                text,
                first + share * (second - first),
                xytext=(-3.5 * np.sin(angle), 3.5 * np.cos(angle)),
                textcoords="offset points",
                rotation=np.degrees(angle),
                rotation_mode="anchor",
                ha="center",
                va="bottom",
                fontsize=8.5 if len(texts) <= NUMBERED else 7,
                color=INK,
            )


def structure(drawing: Fields | None) -> Plate | None:
    if not drawing:
        return None
    outline = Outline(drawing)
    nodes, view, moves = outline.nodes, outline.view, _space([drawing["displacements"][n] for n in drawing["nodes"]])
    largest = np.linalg.norm(moves, axis=1).max()
    scale = SWAY * np.ptp(nodes, axis=0).max() / largest if largest > 0 else 0.0
    curve, hinges = drawing.get("curve"), drawing.get("hinges") or []
    with canvas(max(outline.height, 3.4 * bool(curve))) as figure:
        axes = figure.add_subplot(1, 2 if curve else 1, 1)
        moved = (nodes + scale * moves) @ view
        _members(axes, moved, outline.ends, color=BLUE, linewidth=outline.weight / 2, linestyle="--", alpha=0.6)
        outline.draw(axes, color=INK, linewidth=outline.weight)
        if hinges:
            places = _space([hinge["xyz"] for hinge in hinges]) @ view
            axes.plot(*places.T, "o", color=ORANGE, markersize=7 if len(hinges) <= NUMBERED else 3, zorder=5)
            _number(axes, dict(enumerate(places, 1)), ORANGE)
        else:
            _number(axes, dict(zip(drawing["nodes"], nodes @ view, strict=True)), BLUE)
            if len(outline.lines) <= LABELLED:
                outline.name(axes, {name: label(name, 12) for name in outline.lines})
        caption = "At the nominal point."
        caption += " Nodes are named in blue." * (not hinges and len(nodes) <= NUMBERED)
        shown = f" in {drawing['shown']}" if drawing.get("shown") else ""
        caption += f" Dashed: the nodes' displacements{shown}, times {scale:.3g}." if scale else ""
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
