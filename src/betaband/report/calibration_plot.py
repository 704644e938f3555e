"""Beta against the load ratio, before and after a calibration."""

import numpy as np

from betaband.report.calibration import of_system
from betaband.report.canvas import GREY, ORANGE, SERIES, Plate, canvas, label, svg
from betaband.report.summary import Fields
from betaband.report.words import design_text


def before_and_after(summary: Fields) -> Plate | None:
    """The variable with the most values runs along the axis. Each combination of the others has a line."""
    if not (found := summary.get("calibration")) or len(situations := found["situations"]) < 2:
        return None
    along = max(situations[0], key=lambda name: len({each[name] for each in situations}))
    lines: dict[str, list[int]] = {}
    for index in sorted(range(len(situations)), key=lambda index: situations[index][along]):
        lines.setdefault(design_text({k: v for k, v in situations[index].items() if k != along}), []).append(index)
    with canvas() as figure:
        axes = figure.subplots()
        for key, word, style in (("before", "before", "o--"), ("results", "after", "o-")):
            betas = np.array([row["beta_lower"] for row in of_system(found, key)], dtype=float)
            for number, (others, rows) in enumerate(lines.items()):
                is_told_apart = 1 < len(lines) <= len(SERIES)
                colour = SERIES[number] if is_told_apart else GREY if key == "before" else SERIES[0]
                name = f" {word}, {label(others)}" if is_told_apart else f" {word}" if number == 0 else None
                face = "white" if key == "before" else colour
                x = [situations[row][along] for row in rows]
                axes.plot(x, betas[rows], style, color=colour, markerfacecolor=face, label=name)
        axes.axhline(found["beta"], color=ORANGE, linewidth=1.2, label=" target")
        axes.set(xlabel=label(along), ylabel="Beta")
        figure.legend(loc="outside right upper")
        caption = f"Before: {design_text(found['start'])}. After: {design_text(found['factors'])}."
        return Plate("calibration", "Beta before and after the calibration", caption, svg(figure))
