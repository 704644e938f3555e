"""Figures of the failure probability. Each function gives None where its figure does not apply."""

from itertools import cycle
from typing import Any

import numpy as np

from betaband.columns import Array
from betaband.report.canvas import BLUE, GREY, INK, ORANGE, SERIES, Plate, canvas, label, log_scale, svg
from betaband.report.summary import Fields
from betaband.report.words import at_widest, governing, limit_states, option_text


def _positive(rows: list[Fields], key: str) -> Array:
    """A column for a logarithmic axis, with gaps where it is zero or unknown."""
    return np.array([row[key] or np.nan for row in rows], dtype=float)


def _widest(rows: list[Fields], limit_state: str | None = None) -> list[Fields]:
    """The rows at the lowest alpha level; by default the system's, or without one the governing limit state's."""
    limit_state = limit_state or governing(rows)["limit_state"]
    return [row for row in at_widest(rows) if row["limit_state"] == limit_state]


def _bounds(axes: Any, x: Any, rows: list[Fields], name: str, line: str = "-") -> None:
    upper, lower, top = (_positive(rows, key) for key in ("pf_upper", "pf_lower", "ci_upper"))
    imprecise = any(row["pf"] is None for row in rows)
    axes.plot(x, upper, f"o{line}", color=INK, label=f" {name}{', upper bound' * imprecise}", zorder=4)
    if imprecise:
        axes.plot(x, lower, f"o{line}", color=INK, markerfacecolor="white", label=f" {name}, lower bound", zorder=4)
    if np.isfinite(top).any():
        bottom = _positive(rows, "ci_lower")
        floor = np.nanmin([top, upper, lower, bottom]) / 3
        axes.vlines(x, np.nan_to_num(bottom, nan=floor), top, color=GREY, linewidth=5, label=" 95% interval")


def _name(summary: Fields) -> str:
    """That of the rows that the figures show."""
    names = limit_states(summary["results"])
    return label(names[0] if len(names) == 1 else governing(summary["results"])["limit_state"])


def against_design(summary: Fields, targets: dict[str, float]) -> Plate | None:
    if not summary["results"]:
        return None
    rows = _widest(summary["results"])
    varied = [name for name in rows[0]["design"] if len({row["design"][name] for row in rows}) > 1]
    if not varied or not any(row["ci_upper"] or row["pf_upper"] for row in rows):
        return None
    along = len(varied) == 1 and "options" not in summary
    order = sorted(range(len(rows)), key=lambda i: rows[i]["design"][varied[0]] if along else i)
    rows = [rows[i] for i in order]
    x = [row["design"][varied[0]] for row in rows] if along else list(range(1, len(rows) + 1))
    modes = limit_states(summary["results"])
    modes = [name for name in modes if name != rows[0]["limit_state"] and 1 < len(modes) <= len(SERIES)]
    with canvas() as figure:
        axes = figure.subplots()
        _bounds(axes, x, rows, _name(summary), "-" if along else "")
        for colour, mode in zip(SERIES, modes, strict=False):
            pf = _positive(_widest(summary["results"], mode), "pf_upper")[order]
            if np.isfinite(pf).any():
                axes.plot(
                    x, pf, "x--" if along else "x", color=colour, linewidth=1, markersize=9, label=f" {label(mode)}"
                )
        levels = {pf: name for name, pf in targets.items()}
        for style, (level, name) in zip(cycle(("-", "--", ":")), levels.items()):
            whose = f" of {label(name)}" if len(levels) > 1 else ""
            axes.axhline(level, color=ORANGE, linewidth=1.2, linestyle=style, label=f" target{whose}")
        axes.set(xlabel=label(varied[0]) if along else "Design point, in the order of the table", ylabel="Pf")
        if "options" in summary:
            axes.set_xticks(x, [label(row["name"], 20) for row in rows], rotation=0 if len(rows) <= 5 else 60)
            axes.set(xlabel="Option", xlim=(0.5, len(rows) + 0.5))
        elif not along and len(rows) <= 10 and len(varied) <= 3:
            axes.set_xticks(x, ["\n".join(f"{row['design'][name]:.4g}" for name in varied) for row in rows])
            axes.set_xlabel(" / ".join(map(label, varied)))
        log_scale(axes)
        figure.legend(loc="outside right upper")
        caption = "The failure probability at each design point. A probability of zero has no mark."
        return Plate("design", "Failure probability against design", caption, svg(figure))


def membership(summary: Fields) -> Plate | None:
    if not summary["results"]:
        return None
    worst = governing(summary["results"])
    design = worst["design"]
    rows = [r for r in summary["results"] if r["limit_state"] == worst["limit_state"] and r["design"] == design]
    if len(rows) < 2:
        return None
    rows.sort(key=lambda row: row["alpha"])
    alphas = [row["alpha"] for row in [*rows, *reversed(rows)]]
    pf = np.concatenate([_positive(rows, "pf_lower"), _positive(rows, "pf_upper")[::-1]])
    beta = np.array([row["beta_upper"] for row in rows] + [row["beta_lower"] for row in reversed(rows)], dtype=float)
    with canvas(2.8) as figure:
        panels = figure.subplots(1, 3, sharey=True)
        for axes, x, name in zip(panels, (pf, 1 - np.nan_to_num(pf), beta), ("Pf", "Reliability", "Beta"), strict=True):
            axes.plot(x, alphas, "o-", color=BLUE)
            axes.set_xlabel(name)
            axes.locator_params(axis="x", nbins=3)
        panels[0].set(ylabel="Membership (alpha)", ylim=(0, 1.05))
        if np.isfinite(pf).any():
            log_scale(panels[0], "x")
            panels[0].tick_params(axis="x", labelrotation=30)
        where = f" at {option_text(worst)}" if design else ""
        caption = f"The bounds of {_name(summary)}{where}, from the fuzzy inputs' full range to their core."
        return Plate("membership", "Membership functions", caption, svg(figure))


def against_width(summary: Fields) -> Plate | None:
    if not summary.get("sweep"):
        return None
    design = governing(summary["sweep"])["design"]
    rows = sorted((row for row in _widest(summary["sweep"]) if row["design"] == design), key=lambda row: row["width"])
    names = list(dict.fromkeys(row["variable"] for row in rows))
    with canvas(2.8 * len(names)) as figure:
        for (left, right), name in zip(figure.subplots(len(names), 2, squeeze=False), names, strict=True):
            own = [row for row in rows if row["variable"] == name]
            widths = [row["width"] for row in own]
            _bounds(left, widths, own, _name(summary))
            if any(row["ci_upper"] or row["pf_upper"] for row in own):
                log_scale(left)
            for key, face in (("beta_lower", INK), ("beta_upper", "white")):
                right.plot(widths, np.array([r[key] for r in own], dtype=float), "o-", color=INK, markerfacecolor=face)
            left.set(xlabel=f"Width of {label(name)}", ylabel="Pf")
            right.set(xlabel=f"Width of {label(name)}", ylabel="Beta")
        caption = "The bounds as one interval widens about its midpoint. Filled marks are the unsafe side."
        return Plate("width", "Bounds against interval width", caption, svg(figure))


def convergence(summary: Fields) -> Plate | None:
    history = summary.get("history", [])
    if len(history) < 2 or not any(step["pf"] for step in history):
        return None
    runs, pf = [step["runs"] for step in history], _positive(history, "pf")
    last = pf[np.isfinite(pf)][-1]
    with canvas(2.8) as figure:
        axes = figure.subplots()
        lower = np.nan_to_num(_positive(history, "lower"), nan=last / 1e4)
        axes.fill_between(runs, lower, _positive(history, "upper"), color=BLUE, alpha=0.15, linewidth=0)
        axes.plot(runs, pf, "o-", color=BLUE)
        axes.set(xlabel="Model runs", ylabel="Pf", yscale="log")
        bottom, top = axes.get_ylim()
        axes.set_ylim(max(bottom, last / 300), min(top, last * 300, 1.2))
        axes.locator_params(axis="x", integer=True)
        log_scale(axes)
        caption = "The working estimate after each adaptive round, within the band that the surrogate's error leaves."
        return Plate("convergence", "Convergence", caption, svg(figure))
