"""The random fields at the most probable point."""

from typing import Any

import numpy as np

from betaband.columns import Array
from betaband.report.canvas import BLUE, GREY, Plate, canvas, label, svg
from betaband.report.summary import Fields
from betaband.study.types import SYSTEM
from betaband.uncertainty.field import Field
from betaband.uncertainty.inputs import Inputs

_MOST_FIELDS = 4
_MOST_POINTS = 2500  # more are thinned, as each adds to the size of the page
_MARKED = 60  # points on a line, up to which each has a marker
_OBLIQUE = np.array([[0.91, -0.14], [0.42, 0.31], [0.0, 0.94]])


def critical_fields(summary: Fields, inputs: Inputs) -> Plate | None:
    if not (critical := summary.get("critical_realisation")):
        return None
    fields = list(inputs.fields.values())[:_MOST_FIELDS]
    with canvas(3.0 * len(fields)) as figure:
        for number, field in enumerate(fields, 1):
            _draw(figure.add_subplot(len(fields), 1, number), field, critical["point"])
        of = "the system" if critical["limit_state"] == SYSTEM else critical["limit_state"]
        caption = f"The likeliest way for {of} to fail, of many: a real field is rougher, and its weak spots move."
        caption += " Grey marks the median. critical.vtu holds the values."
        return Plate("field", f"The field{'s' * (len(fields) > 1)} at the most probable point", caption, svg(figure))


def _draw(axes: Any, field: Field, point: dict[str, float]) -> None:
    rows = np.sort(np.random.default_rng(0).permutation(len(field.sites))[:_MOST_POINTS])
    values, points = field.values(point)[0][rows], field.sites.points[rows]
    median = float(field.variable.marginal(point).from_normal(0.0))
    unit = field.variable.declared.unit
    title = label(f"{field.name} [{unit}]" if unit else field.name)
    spans = np.ptp(points, axis=0)
    used = np.flatnonzero(spans > 1e-9 * spans.max()) if spans.max() else np.array([0])
    if len(used) == 1:
        order = np.argsort(points[:, used[0]], kind="stable")
        axes.plot(points[order, used[0]], values[order], "o-" if len(rows) <= _MARKED else "-", color=BLUE)
        axes.axhline(median, color=GREY, linewidth=1, linestyle="--")
        axes.set(xlabel="xyz"[used[0]], ylabel=title)
    else:
        _scatter(axes, points[:, used] if len(used) == 2 else points @ _OBLIQUE, values, median, title)
        axes.set(xlabel="xyz"[used[0]], ylabel="xyz"[used[1]]) if len(used) == 2 else axes.set_axis_off()


def _scatter(axes: Any, places: Array, values: Array, median: float, title: str) -> None:
    """The places furthest from the median are drawn last, so that they show inside a solid."""
    order = np.argsort(np.abs(values - median), kind="stable")
    reach = float(np.abs(values - median).max()) or 1.0
    width, height = np.ptp(places, axis=0)
    scale = min(400 / (width or np.inf) or np.inf, 160 / (height or np.inf) or np.inf)  # in points, on the page
    area = float(np.clip(scale**2 * width * height / len(values), 4, 250))
    colours = {"c": values[order], "cmap": "coolwarm_r", "vmin": median - reach, "vmax": median + reach}
    dots = axes.scatter(*places[order].T, s=area, marker="s", linewidths=0, **colours)
    axes.figure.colorbar(dots, ax=axes, label=title)
    axes.set(aspect="equal", anchor="C")
    axes.margins(0.08)
    axes.grid(visible=False)
