"""How an array, or the extreme of one, is learnt."""

import re
from dataclasses import replace

import numpy as np

from betaband.columns import Array, Extreme, extreme
from betaband.errors import AnalysisError
from betaband.surrogates.arrays.array_fit import ArrayFit
from betaband.surrogates.arrays.extremes import ExtremeFit, governing_places, opposite_place, without_signs
from betaband.surrogates.arrays.shared_kriging import fit_shared
from betaband.surrogates.base import SurrogateOptions
from betaband.surrogates.fit import ResponseFit
from betaband.surrogates.regression import rms
from betaband.surrogates.scales import InputScale

MOST_ALONE = 4  # places that each get a fit of their own, with the full choice of trends, which takes far longer
MOST_UNSHARED = 64  # places, for a kind of surrogate that cannot share its work between them
MOST_SHARED_RUNS = 1000  # as for one response
GOOD_PARTS = 0.02  # of the extreme's standard deviation: with errors below this, a direct fit is not worth trying
DIRECT_ADVANTAGE = 2.0  # a direct fit must be this much better, as it cannot foresee a place that has yet to govern
USUAL = 0.75  # the quantile of the errors that stands for most runs
_BRANCH = re.compile(" in (tension|compression)")  # as a solver's backend names the two parts of a von Mises stress


def can_learn(options: SurrogateOptions, y: Array) -> bool:
    return y.ndim == 1 or y.shape[1] <= MOST_UNSHARED or bool(options.shared_kernels())


def fit_array(
    options: SurrogateOptions, x: Array, y: Array, scales: list[InputScale], rng: np.random.Generator
) -> tuple[ArrayFit, Array | None]:
    """The fit, and each run's prediction from the others, where that is at hand."""
    if y.shape[1] > MOST_ALONE and (kernels := options.shared_kernels()):
        rows = np.unique(np.linspace(0, len(y) - 1, MOST_SHARED_RUNS).astype(int))
        if len(rows) == len(y):
            return fit_shared(x, y, scales, kernels, rng)
        return fit_shared(x[rows], y[rows], scales, kernels, rng)[0], None
    if not can_learn(options, y):
        raise AnalysisError(
            f"An array response has {y.shape[1]:,} places, and this type of surrogate learns {MOST_UNSHARED} at most. "
            "Use the type auto or kriging, or let the model reduce the array."
        )
    fits = tuple(options.fit(x, column, scales, rng) for column in y.T)
    worst = max(fits, key=lambda fit: float(fit.validation["rms"]))
    kind = str(worst.validation["kind"])
    complete = all(fit.held_out.shape[1] == len(y) for fit in fits)
    held_out = np.column_stack([fit.held_out[1] for fit in fits]) if complete else None
    return ArrayFit(fits, tuple(np.arange(len(fits))[:, None]), worst.held_out, kind, scales[0].width), held_out


def fit_extreme(
    options: SurrogateOptions,
    x: Array,
    y: Array,
    values: Array,
    kind: Extreme,
    names: tuple[str, ...],
    scales: list[InputScale],
    rng: np.random.Generator,
) -> ExtremeFit:
    """`y` is the extreme as the solver gave it. `names` are those of the places, or empty if they are numbered."""
    fit, sizes = _of_places(options, x, y, values, kind, names, scales, rng)
    error = rms(sizes[0] - sizes[1])
    direct: ResponseFit | None = None
    # The square of a von Mises stress is quadratic in the loads of an elastic model, which its branches are not.
    if kind == "max" and not fit.exact and (whole := _without_branches(values, names)):
        squared, own = _of_places(options, x, y, whole[0], kind, whole[1], scales, rng)
        if len(own[0]) == len(sizes[0]) and squared.error < error:
            error, direct, sizes = squared.error, squared, own
    if len(fit.places) > 1 and error > GOOD_PARTS * sizes[0].std():
        rival = options.fit(x, y, scales, rng)
        # Beside a pole, as near buckling, a few huge values make all of the root mean square of both fits.
        usually = DIRECT_ADVANTAGE * _usual_error(rival.held_out) < _usual_error(sizes)
        if usually or DIRECT_ADVANTAGE * rival.error < error:
            direct = rival
    return replace(fit, direct=direct, held_out=direct.held_out) if direct else fit


def _without_branches(values: Array, names: tuple[str, ...]) -> tuple[Array, tuple[str, ...]] | None:
    """The stress at each place, if the places come in branches for tension and compression: the greater of the two."""
    columns: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        columns.setdefault(_BRANCH.sub("", name), []).append(column)
    if not names or any(len(each) != 2 for each in columns.values()):
        return None
    return values[:, np.array(list(columns.values()))].max(axis=2), tuple(columns)


def _of_places(
    options: SurrogateOptions,
    x: Array,
    y: Array,
    values: Array,
    kind: Extreme,
    names: tuple[str, ...],
    scales: list[InputScale],
    rng: np.random.Generator,
) -> tuple[ExtremeFit, Array]:
    """The fit, and its held-out pairs as they are to be compared: for a signed extreme, without their signs."""
    kept = governing_places(values, kind, rng).tolist()
    kept, unsigned = _one_of_each_tie(y, values, kept) if kind == "signed_max_abs" else (kept, ())
    places = tuple(names[place] if names else str(place) for place in kept)
    parts, predicted = fit_array(options, x, values[:, kept], scales, rng)
    held_out = parts.held_out if predicted is None else np.stack([y, extreme(without_signs(predicted, unsigned), kind)])
    sizes = np.abs(held_out) if kind == "signed_max_abs" else held_out
    return ExtremeFit(parts, kind, places, held_out, None, unsigned), sizes


def _usual_error(held_out: Array) -> float:
    return float(np.quantile(np.abs(held_out[0] - held_out[1]), USUAL))


def _one_of_each_tie(y: Array, values: Array, kept: list[int]) -> tuple[list[int], tuple[int, ...]]:
    """The places to learn, and which of those count as positive. Only if the solver has settled every tie that way."""
    opposites = {place: other for place in kept if (other := opposite_place(values, place)) is not None}
    fewer = [place for place in kept if not (opposites.get(place, place) < place and opposites[place] in kept)]
    unsigned = tuple(column for column, place in enumerate(fewer) if place in opposites)
    settled = extreme(without_signs(values[:, fewer], unsigned), "signed_max_abs")
    return (fewer, unsigned) if np.array_equal(settled < 0, y < 0) else (kept, ())
