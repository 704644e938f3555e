"""Beta over time and fragility curves, as figures. Each function gives None where its figure does not apply."""

from typing import Any

import numpy as np
import scipy

from betaband.columns import Array
from betaband.report import words
from betaband.report.canvas import BLUE, INK, ORANGE, SERIES, Plate, canvas, label, svg
from betaband.report.summary import Fields
from betaband.study.types import Study

_MOST_BETA = 8.0  # a greater one is off the figure


def _beta(pf: Any) -> Array:
    return np.asarray(np.clip(-scipy.special.ndtri(np.array(pf, dtype=float)), -_MOST_BETA, 2 * _MOST_BETA))


def _axis(study: Study, name: str) -> str:
    return f"{label(name)} ({label(unit)})" if (unit := study.described(name).unit) else label(name)


def over_time(study: Study, summary: Fields) -> Plate | None:
    if study.time is None or not any(row["pf_upper"] for row in summary.get("over_time", ())):
        return None
    worst = words.governing(summary["results"])
    rows = [row for row in words.alike(summary["over_time"], worst) if row["ci_upper"]]
    times = [row["time"] for row in rows]
    curves = {
        "up to then": (INK, [(r["pf_upper"], r["ci_lower"], r["ci_upper"]) for r in rows]),
        "in each step": (BLUE, [(r["pf_step"], *r["pf_step_ci"]) for r in rows]),
    }
    with canvas() as figure:
        axes = figure.subplots()
        for name, (colour, values) in curves.items():
            beta, high, low = _beta(values).T
            axes.fill_between(times, low, high, color=colour, alpha=0.18, linewidth=0)
            axes.plot(times, np.where(beta < 2 * _MOST_BETA, beta, np.nan), color=colour, label=f" {name}")
        if target := study.targets.get(worst["limit_state"]):
            meant = "in each step" if target.per == "step" else "up to then"
            axes.axhline(float(_beta(target.probability)), color=ORANGE, linewidth=1.2, label=f" target, {meant}")
        bottom, top = axes.get_ylim()
        axes.set(xlabel=f"Time, {label(study.time.name)}", ylabel="Beta", xlim=(0, study.time.to))
        axes.set_ylim(bottom, min(top, max(_MOST_BETA, bottom + 3)))
        figure.legend(loc="outside right upper")
        caption = (
            f"The reliability index {words.case_text(worst, summary)}, with its 95% interval: for failure at any step "
            "up to each time, and for failure in one step given survival until then."
        )
        return Plate("over_time", "Reliability over time", caption, svg(figure))


def _joined(x: Array, at: Array, *edges: Array) -> list[Array]:
    """Probabilities at the intensities `at`, joined by lines that are straight on lognormal paper."""
    scores = scipy.special.ndtri(np.clip(edges, 1e-12, 1 - 1e-12))
    return [scipy.special.ndtr(np.interp(np.log(x), np.log(at), each)) for each in scores]


def fragility(study: Study, summary: Fields) -> Plate | None:
    if study.fragility is None:
        return None
    worst, names = words.governing(summary["results"]), words.limit_states(summary["results"])
    names = [*names[: len(SERIES) - 1], *[words.SYSTEM] * (len(names) >= len(SERIES) and study.system != "none")]
    x = np.linspace(0, 1.05 * study.fragility.at[-1], 200)[1:]
    with canvas() as figure:
        axes = figure.subplots()
        for colour, name in zip(SERIES, names, strict=False):
            rows = words.alike(summary["fragility"], worst | {"limit_state": name})
            at, pf, low, high = (
                np.array([row[key] for row in rows], dtype=float)
                for key in ("intensity", "pf_upper", "ci_lower", "ci_upper")
            )
            between = np.union1d(at, x[(at[0] < x) & (x < at[-1])])
            low, high = _joined(between, at, low, high)
            axes.fill_between(between, low, high, color=colour, alpha=0.18, linewidth=0)
            axes.plot(at, pf, "o", color=colour, label=f" {label(name)}")
            (fit,) = words.alike(summary["fragility_fit"], rows[0])
            if fit["median"]:
                axes.plot(x, scipy.special.ndtr(np.log(x / fit["median"]) / fit["dispersion"]), color=colour)
        axes.set(xlabel=_axis(study, study.fragility.intensity), ylabel="Pf", xlim=(0, x[-1]), ylim=(0, 1.02))
        figure.legend(loc="outside right upper")
        where = f" They are for {words.option_text(worst)}." if worst["design"] else ""
        caption = f"The marks are Pf, the bands join its 95% intervals, and the lines are the lognormal fits.{where}"
        return Plate("fragility", "Fragility curves", caption, svg(figure))
