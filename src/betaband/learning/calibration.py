"""Compare new runs with what was predicted for them, and widen the band where it promised too much."""

from dataclasses import replace

import numpy as np

from betaband.columns import Columns, Runs
from betaband.surrogates.polynomials.forward_selection import EXACT
from betaband.surrogates.regression import Z95, rms
from betaband.surrogates.trained import TrainedSurrogate

MEMORY = 12  # runs; or the last round, if it was larger
SURPRISE = 3.0  # standard deviations
GREATEST_SCORE = 5.0  # once a run is in the fit, the size of its miss says little more about the next

Scores = dict[str, list[float]]
"""For each response, the errors of recent runs in predicted standard deviations."""


def forecast(surrogate: TrainedSurrogate, points: Columns) -> dict[str, list[list[float]]]:
    """The band of each response at the points, as JSON data."""
    bands = surrogate.band(points)
    return {name: [edge[name].tolist() for edge in bands] for name in surrogate.responses}


def score(forecasts: dict[str, list[list[float]]], runs: Runs) -> Scores:
    """Of the last runs, for which these were the forecasts."""
    scores = {}
    for name, band in forecasts.items():
        (centre, low, high), values = np.array(band), runs.responses[name]
        error = values[len(values) - len(centre) :] - centre
        least = max(EXACT * float(np.nanstd(values)), 1e-12 * float(np.nanmax(np.abs(values))), 1e-300)
        spread = np.maximum(np.where(error > 0, high - centre, centre - low) / Z95, least)
        scores[name] = (np.minimum(np.abs(error), GREATEST_SCORE * spread) / spread)[np.isfinite(error)].tolist()
    return scores


def remember(earlier: Scores, latest: Scores) -> Scores:
    return {name: (earlier.get(name, []) + new)[-max(MEMORY, len(new)) :] for name, new in latest.items()}


def inflations(scores: Scores) -> dict[str, float]:
    return {name: max(rms(np.array(recent)), 1.0) for name, recent in scores.items() if recent}


def widened(surrogate: TrainedSurrogate, factors: dict[str, float]) -> TrainedSurrogate:
    fits = {name: replace(fit, inflation=fit.inflation * factors.get(name, 1)) for name, fit in surrogate.fits.items()}
    return replace(surrogate, fits=fits)


def agrees(latest: Scores, factors: dict[str, float]) -> bool:
    """Whether nine in ten of the new runs fell near their forecast, as it was widened at the time."""
    limits = {name: SURPRISE * min(factors.get(name, 1), 1.5) for name in latest}
    return all(sum(new > limits[name] for new in scores) <= 0.1 * len(scores) for name, scores in latest.items())


def predict_failed_runs(surrogate: TrainedSurrogate, points: Columns) -> list[bool | None]:
    """Whether each run is expected to fail; None on the border, where either may happen."""
    return [None if 0 < place < 1 else place >= 1 for place in surrogate.failed_run_position(points).tolist()]


def fail_as_predicted(expected: list[bool | None], runs: Runs) -> bool:
    """Whether just those of the last runs failed that were expected to."""
    failed = runs.failed[len(runs) - len(expected) :].tolist()
    return all(told in (None, found) for told, found in zip(expected, failed, strict=True))
