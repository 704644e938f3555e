"""The probability plot of each variable that is given by test results."""

import math
from typing import Any

import numpy as np
import scipy

from betaband.report.canvas import BLUE, GREY, ORANGE, Plate, canvas, label, svg
from betaband.report.diagnostics import MARKS, PANELS, panels
from betaband.study.types import Study
from betaband.uncertainty.goodness_of_fit import Fit, fit
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.marginal import Marginal

_LEVELS = (0.001, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99, 0.999)


def probability_plots(study: Study, inputs: Inputs) -> Plate | None:
    laws = {name: each.nominal.single for name, each in inputs.variables.items() if "data" in each.nominal.lists}
    fits = {name: found for name, law in laws.items() if (found := fit(law.family, np.array(law.lists["data"])))}
    if not (shown := list(fits)[:PANELS]):
        return None
    across = min(len(shown), 2)
    with canvas(2.8 * math.ceil(len(shown) / across)) as figure:
        for axes, name in zip(panels(figure, len(shown), across), shown, strict=True):
            _draw(axes, fits[name], laws[name])
            unit = study.described(name).unit
            axes.set_xlabel(label(f"{name} [{unit}]" if unit else name))
        figure.axes[0].legend(loc="upper left")
        caption = "Marks that bend away from the fitted law speak against its family. The predictive law, which the "
        caption += "study uses, is wider because the results are few."
        caption += f" The first {PANELS} of {len(fits)} variables are shown." * (len(fits) > PANELS)
        return Plate("results", "Probability plot of the test results", caption, svg(figure))


def _draw(axes: Any, found: Fit, law: Marginal) -> None:
    step, reach = math.ceil(len(found.results) / MARKS), max(found.expected[-1] + 0.3, 2.0)
    z = np.linspace(-reach, reach, 81)
    axes.plot(found.value_at(z), z, color=GREY, linewidth=1.2, label=f"fitted {found.family}")
    axes.plot(law.from_normal(z), z, "--", color=ORANGE, linewidth=1.2, label="predictive")
    axes.plot(found.results[::step], found.expected[::step], "o", color=BLUE)
    levels = [level for level in _LEVELS if abs(scipy.special.ndtri(level)) <= reach]
    axes.set_yticks(scipy.special.ndtri(levels), [f"{100 * level:g}%" for level in levels])
    axes.set_ylabel("Not exceeded")
