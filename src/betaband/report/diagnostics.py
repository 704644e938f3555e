"""Figures of the surrogate's fit and of what drives the result. Each gives None where it does not apply."""

import math
from typing import Any

import numpy as np

from betaband.report.canvas import BLUE, GREY, INK, ORANGE, Plate, canvas, label, svg
from betaband.report.summary import Fields

PANELS, BARS, MARKS = 6, 12, 600  # the most that a page has room for
HeldOut = dict[str, tuple[list[float], list[float]]]


def panels(figure: Any, count: int, across: int) -> list[Any]:
    return [figure.add_subplot(math.ceil(count / across), across, place + 1) for place in range(count)]


def _cut(count: int) -> str:
    return f" The first {PANELS} of {count} are shown; summary.json has them all." if count > PANELS else ""


def predicted_against_actual(held_out: HeldOut) -> Plate | None:
    shown = [(name, pair) for name, pair in held_out.items() if len(pair[0])][:PANELS]
    if not shown:
        return None
    across = 3 if len(shown) > 2 else len(shown)
    with canvas(2.8 * math.ceil(len(shown) / across)) as figure:
        for axes, (name, (actual, predicted)) in zip(panels(figure, len(shown), across), shown, strict=True):
            step = math.ceil(len(actual) / MARKS)
            axes.plot([min(actual), max(actual)], [min(actual), max(actual)], color=GREY, linewidth=1)
            axes.plot(actual[::step], predicted[::step], "o", color=BLUE, alpha=0.6, markeredgewidth=0)
            axes.set(title=label(name), xlabel="Model", ylabel="Surrogate", box_aspect=0.85)
            axes.locator_params(nbins=3)
        caption = (
            f"Each mark is a run that the fit did not see. On the line the surrogate is exact.{_cut(len(held_out))}"
        )
        return Plate("validation", "Predicted against actual", caption, svg(figure))


def _bars(axes: Any, entries: list[Fields], key: str, colour: str, inner: str | None = None) -> None:
    entries = sorted((each for each in entries if each[key] is not None), key=lambda each: -each[key])[:BARS]
    places = np.arange(len(entries))
    axes.barh(places, [each[key] for each in entries], 0.7, color=colour, alpha=0.35 if inner else 1)
    if inner:
        axes.barh(places, [max(each[inner] or 0, 0) for each in entries], 0.7, color=colour)
    for index, offset in ((key, 0.12), (inner, -0.12)) if inner else ():
        ends = np.array([each.get(f"{index}_ci") or (None, None) for each in entries], dtype=float).reshape(-1, 2)
        axes.hlines(places + offset, *ends.T, color=INK, linewidth=1)
    axes.set_yticks(places, [label(each["variable"], 18) for each in entries])
    axes.set(xlim=(0, 1), ylim=(max(len(entries), 3) - 0.5, -0.5))
    axes.grid(axis="y", visible=False)


def _height(bars: int) -> float:
    return 0.9 + 0.24 * min(max(bars, 3), BARS)


def sobol_indices(summary: Fields) -> Plate | None:
    groups: dict[str, list[Fields]] = {}
    for entry in summary.get("sensitivity", []):
        groups.setdefault(entry["response"], []).append(entry)
    shown = list(groups.items())[:PANELS]
    if not shown:
        return None
    across = min(len(shown), 2)
    with canvas(_height(len(shown[0][1])) * math.ceil(len(shown) / across)) as figure:
        for axes, (name, entries) in zip(panels(figure, len(shown), across), shown, strict=True):
            _bars(axes, entries, "total", BLUE, inner="first_order")
            axes.set(title=label(name), xlabel="Share of the variance")
        caption = "Sobol indices: dark for a variable alone, light with its interactions; lines are 95% intervals."
        caption += _cut(len(groups))
        return Plate("sensitivity", "What drives the responses", caption, svg(figure))


def _shares(entries: list[Fields], name: str, title: str, axis: str, caption: str) -> Plate | None:
    if not entries:
        return None
    with canvas(_height(len(entries))) as figure:
        axes = figure.subplots()
        _bars(axes, entries, "share", ORANGE)
        axes.set_xlabel(axis)
        return Plate(name, title, caption, svg(figure))


def failure_drivers(summary: Fields, row: Fields | None) -> Plate | None:
    """`row` gives the shares where no sensitivity analysis was asked for."""
    entries = summary.get("failure_drivers") or [
        {"variable": name, "share": share} for name, share in ((row or {}).get("importance") or {}).items()
    ]
    caption = "How far each variable departs from its usual values at failure."
    return _shares(entries if len(entries) > 1 else [], "failure", "What drives failure", "Share", caption)


def bound_drivers(summary: Fields) -> Plate | None:
    caption = "How much of the gap between the bounds on Pf would close if one input were known to be at its middle."
    return _shares(summary.get("bound_drivers", []), "bounds", "What widens the bounds", "Share of the gap", caption)
