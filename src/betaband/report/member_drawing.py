"""The structure, with its members named and coloured by their reliability index."""

from typing import Any

import numpy as np

from betaband.report import words
from betaband.report.canvas import GREY, Plate, canvas, label, svg
from betaband.report.drawing import LABELLED, Outline
from betaband.report.members import beta_text, member_rows
from betaband.report.summary import Fields, beta

_COLOURS = ("#a01813", "#e07b28", "#e3c043", "#6aa6c9", "#1f5f9e")  # the second is at the target
_BELOW, _ABOVE = 0.5, 1.5  # of beta: how far the scale reaches to each side of the target


def by_beta(drawing: Fields | None, summary: Fields) -> Plate | None:
    """Betas can be compared only where the target is the same, so those of other limit states are left to the table."""
    if not drawing or not (rows := member_rows(summary)):
        return None
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    rows = [row for row in rows if row["target"] == rows[0]["target"]]
    listed = sorted((each for row in rows for each in row["members"]), key=lambda each: each["pf"])
    worst = {each["member"]: each for each in listed}
    indices = {name: -np.inf if each["beta"] is None else each["beta"] for name, each in worst.items()}
    target = beta(rows[0]["target"] or (words.governing_row(summary) or {}).get("target"))
    pivot = target if target is not None else max(min(indices.values()), 0) + _BELOW
    scale = ScalarMappable(Normalize(pivot - _BELOW, pivot + _ABOVE), LinearSegmentedColormap.from_list("", _COLOURS))
    outline = Outline(drawing)
    with canvas(outline.height + 0.7) as figure:
        axes = figure.subplots()
        outline.draw(axes, color=GREY, linewidth=0.8)
        for name in sorted(indices, key=indices.__getitem__, reverse=True):
            colour: Any = scale.to_rgba(np.clip(indices[name], -9, 9))
            axes.plot(*outline.lines[name].T, color=colour, linewidth=2.5 * outline.weight, solid_capstyle="butt")
        named = outline.lines if len(outline.lines) <= LABELLED else sorted(indices, key=indices.__getitem__)[:LABELLED]
        outline.name(axes, {n: f"{label(n, 12)}  {beta_text(worst[n]) if n in worst else ''}".strip() for n in named})
        bar = figure.colorbar(scale, ax=axes, location="bottom", shrink=0.5, aspect=35, extend="both", label="Beta")
        bar.ax.grid(False)
        if target is not None:
            bar.ax.axvline(target, color="black", linewidth=1.5)
        caption = f"Each member's least beta in {' and '.join(row['limit_state'] for row in rows)}"
        caption += f", at {words.option_text(rows[0])}." if rows[0]["design"] else "."
        caption += " The mark on the scale is the target." * (target is not None)
        caption += " Grey members add next to nothing to Pf, or are not checked." * (len(worst) < len(outline.lines))
        caption += f" The {LABELLED} least safe are named." * (len(worst) > LABELLED)
        return Plate("member_betas", "Beta of each member", caption, svg(figure))
