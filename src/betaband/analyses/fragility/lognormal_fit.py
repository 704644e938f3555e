"""The lognormal fragility curve Pf(a) = Phi(ln(a / median) / dispersion) that fits some probabilities best.

It maximises sum p ln F + (1 - p) ln(1 - F), the likelihood of multiple-stripe analysis with equal stripes.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from betaband.columns import Array, Notice
from betaband.reliability.results.row import Row

_TELLING = 1e-6  # a Pf this near to 0 or 1 does not show a slope
_COMPARED = 1e-3  # and one this near is not held against the fit
_BAD_FIT = 0.2  # in beta, beyond the row's interval: 0.08 in Pf at the median, and a factor of 2 at 1e-3


def fit_curve(intensities: Sequence[float], rows: Sequence[Row]) -> tuple[dict[str, Any], Notice | None]:
    """Return the result fields of the fit to the upper bounds, and what is wrong with it."""
    x = np.log(intensities)
    pf = np.array([row.pf_upper for row in rows], dtype=float)
    low, high = (np.array([getattr(row, end) for row in rows], dtype=float) for end in ("ci_lower", "ci_upper"))
    median, dispersion = lognormal_curve(x, pf)
    fields: dict[str, Any] = {"limit_state": rows[0].limit_state, "design": rows[0].design, "alpha": rows[0].alpha}
    fields |= {"median": median, "dispersion": dispersion, "converged": all(row.converged for row in rows)}
    if math.isnan(median):
        message = "no lognormal curve is fitted. It takes two intensities at which Pf rises between 0 and 1: add some."
        return fields | {"median_ci": [None, None], "dispersion_ci": [None, None]}, Notice("not_lognormal", message)
    # The curves within the intervals that lie farthest to each side, and that are flattest and steepest.
    before = x < math.log(median)
    extremes = [
        lognormal_curve(x, each) for each in (high, low, np.where(before, low, high), np.where(before, high, low))
    ]
    medians, dispersions = np.array([(median, dispersion), *extremes]).T
    fields["median_ci"] = [np.minimum(median, medians[1]), np.maximum(median, medians[2])]
    fields["dispersion_ci"] = [np.min(dispersions), np.max(dispersions)]
    return fields, _objection(
        x, np.where(np.isnan(low), pf, low), np.where(np.isnan(high), pf, high), median, dispersion
    )


def lognormal_curve(x: Array, pf: Array) -> tuple[float, float]:
    """Return the median and the dispersion, or NaN if the Pf at these log intensities do not fix them."""
    telling = (pf > _TELLING) & (pf < 1 - _TELLING)
    if np.isnan(pf).any() or telling.sum() < 2:
        return math.nan, math.nan
    terms = np.column_stack([np.ones(len(x)), x - x.mean()])
    start = np.linalg.lstsq(terms[telling], scipy.special.ndtri(pf[telling]))[0]
    scale = np.minimum(pf, 1 - pf).sum()  # so that a curve far in one tail is fitted as closely

    def deviance(line: Array) -> float:
        z = terms @ line
        return -float(pf @ scipy.special.log_ndtr(z) + (1 - pf) @ scipy.special.log_ndtr(-z)) / scale

    offset, slope = scipy.optimize.minimize(deviance, start, method="BFGS").x
    if slope <= 0 or abs(offset) > 100 * slope:
        return math.nan, math.nan
    return math.exp(x.mean() - offset / slope), 1 / float(slope)


def _objection(x: Array, low: Array, high: Array, median: float, dispersion: float) -> Notice | None:
    z = (x - math.log(median)) / dispersion
    least, most, fitted = (
        scipy.special.ndtri(np.clip(each, _COMPARED, 1 - _COMPARED)) for each in (low, high, scipy.special.ndtr(z))
    )
    if (gaps := np.maximum(least - fitted, fitted - most)).max() > _BAD_FIT:
        worst = gaps.argmax()
        message = (
            f"a lognormal curve fits badly. At an intensity of {math.exp(x[worst]):g} it gives "
            f"{scipy.special.ndtr(z[worst]):.2g}, where Pf is {low[worst]:.2g} to {high[worst]:.2g}. Use the rows."
        )
        return Notice("not_lognormal", message)
    if z[0] > 1 or z[-1] < -1:
        return Notice(
            "not_lognormal", f"the fitted median, {median:.3g}, lies far outside the intensities. Add some near it."
        )
    return None
