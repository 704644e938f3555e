"""Calibrate the surrogate's band on new runs: compare each with its forecast, and widen a band that was too narrow.

A run's standardised error is its miss over the standard deviation that was forecast before it was made. Those of an
honest band have a root mean square of one.
"""

import numpy as np

from betaband.columns import Array, Columns, Runs
from betaband.surrogates.base import Surrogate
from betaband.surrogates.polynomials.forward_selection import resolution
from betaband.surrogates.regression import rms
from betaband.uncertainty.normal_space import Z95

MEMORY = 12  # runs, which give a root mean square to 20%; or the last round, if it was larger
OUTLIER = 3.0  # standard deviations: an honest band is missed by this much once in 370 runs
OUTLIER_SHARE = 0.1  # of a round's runs that may be outliers, so that in a round of under ten none may
MOST_EXCUSED_WIDENING = 1.5  # a band that needs more widening than this has not yet earned belief
GREATEST_ERROR = 5.0  # once a run is in the fit, the size of its miss says little more about the next
CHECKED_PLACES = 32  # of an array that a limit state reads as a whole
_HUGE = 1e100  # stands for a collapse, as JSON has no infinity

StandardisedErrors = dict[str, list[float]]
"""For each response, the standardised errors of recent runs."""


def forecast(surrogate: Surrogate, points: Columns) -> dict[str, list[list[float]]]:
    """The band of each response at the points, as JSON data."""
    bands = surrogate.of_single_runs().band(points)
    return {name: [_comparable(edge[name]).tolist() for edge in bands] for name in surrogate.responses}


def _comparable(values: Array) -> Array:
    """Finite numbers; of an array, those at a few evenly spaced places."""
    if values.ndim == 2:
        values = values[:, np.unique(np.linspace(0, values.shape[1] - 1, CHECKED_PLACES).astype(int))]
    return np.clip(values, -_HUGE, _HUGE)


def standardised_errors(forecasts: dict[str, list[list[float]]], runs: Runs) -> StandardisedErrors:
    """Of the last runs, for which these were the forecasts."""
    errors = {}
    for name, band in forecasts.items():
        centre, low, high = np.array(band)
        values = runs.responses[name]
        found = _comparable(values[len(values) - len(centre) :])
        miss = np.where((found == _HUGE) & (centre == _HUGE), np.nan, found - centre)  # a collapse, as forecast
        spread = np.where(miss > 0, high - centre, centre - low) / Z95
        spread = np.maximum(spread, resolution(values))
        scores = (np.minimum(np.abs(miss), GREATEST_ERROR * spread) / spread).reshape(len(miss), -1)
        scores = np.sqrt(np.mean(scores**2, axis=1)) if values.ndim == 2 else scores[:, 0]
        errors[name] = scores[np.isfinite(scores)].tolist()
    return errors


def remember(earlier: StandardisedErrors, latest: StandardisedErrors) -> StandardisedErrors:
    return earlier | {name: (earlier.get(name, []) + new)[-max(MEMORY, len(new)) :] for name, new in latest.items()}


def widenings(errors: StandardisedErrors) -> dict[str, float]:
    return {name: max(rms(np.array(recent)), 1.0) for name, recent in errors.items() if recent}


def agrees(latest: StandardisedErrors, factors: dict[str, float]) -> bool:
    """Whether the new runs fell near their forecast, as it was widened at the time."""
    for name, errors in latest.items():
        limit = OUTLIER * min(factors.get(name, 1), MOST_EXCUSED_WIDENING)
        if sum(error > limit for error in errors) > OUTLIER_SHARE * len(errors):
            return False
    return True


def predict_failed_runs(surrogate: Surrogate, points: Columns) -> list[bool | None]:
    """Whether each run is expected to fail; None on the border, where either may happen."""
    return [None if 0 < place < 1 else place >= 1 for place in surrogate.failed_run_position(points).tolist()]


def fail_as_predicted(expected: list[bool | None], runs: Runs) -> bool:
    """Whether just those of the last runs failed that were expected to."""
    failed = runs.failed[len(runs) - len(expected) :].tolist()
    return all(predicted in (None, found) for predicted, found in zip(expected, failed, strict=True))
