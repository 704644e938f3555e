"""From runs to a surrogate."""

from collections.abc import Collection
from functools import partial

import numpy as np

from betaband.columns import Array, Runs, everywhere, matrix
from betaband.errors import AnalysisError
from betaband.study.expressions import Expression
from betaband.surrogates.arrays.training import can_learn
from betaband.surrogates.base import LEAST_RUNS, SurrogateOptions
from betaband.surrogates.coarse_runs import CoarseRuns
from betaband.surrogates.failed_runs import failed_region
from betaband.surrogates.regimes.border import fit_border
from betaband.surrogates.regimes.regime_fit import RegimeFit
from betaband.surrogates.responses import fit_response, with_reductions
from betaband.surrogates.scales import input_scales, plain_inputs
from betaband.surrogates.trained import TrainedSurrogate
from betaband.surrogates.two_level import with_coarse
from betaband.uncertainty.inputs import Inputs

MOST_SAMPLED_PLACES = 512  # the bands of 30,000 samples then take about a gigabyte
MOST_RUNS = 20_000  # more are thinned evenly: they would cost memory and add next to nothing


def train(
    options: SurrogateOptions,
    runs: Runs,
    inputs: Inputs,
    seed: int,
    limit_states: Collection[Expression] = (),
    reported: Collection[str] = (),
    *,
    only_read: bool = False,
    coarse: CoarseRuns | None = None,
) -> TrainedSurrogate:
    """Fit every response over the columns that vary. Failed runs mark where the responses are unknown.

    Reductions of arrays in the limit states become responses of their own. With `only_read`, the responses that the
    limit states do not need and that are not `reported` are left out, unless that leaves none.
    """
    runs, sources = with_reductions(runs, limit_states, inputs.constants)
    scalars = [name for name, column in runs.responses.items() if column.ndim == 1]
    offered = {*inputs.names, *scalars}
    read = {name for each in limit_states for name in each.names_given(offered)} | {*sources, *reported}
    wanted = [
        name for name in runs.responses if name in read or (not only_read and can_learn(options, runs.responses[name]))
    ]
    wanted = wanted or scalars or list(runs.responses)
    _refuse_long_arrays(runs, read)
    variables = [name for name in runs.points if name not in inputs.constants]
    names = tuple(name for name in variables if len(runs) and np.ptp(runs.points[name]) > 0)
    x = matrix(runs.points, names)
    collapsed = runs.collapsed & ~runs.failed
    sound = ~runs.failed & everywhere(np.isfinite, {name: runs.responses[name] for name in wanted})
    if not names:
        raise AnalysisError("No input of the model varies between its runs, so a surrogate has nothing to learn.")
    # A repeated point would vouch for its twin in cross-validation.
    rows = np.flatnonzero(sound)[np.sort(np.unique(x[sound], axis=0, return_index=True)[1])]
    if len(rows) < LEAST_RUNS:
        raise AnalysisError(
            f"Only {len(rows)} of {len(runs)} model runs are sound and distinct, and a surrogate needs {LEAST_RUNS}. "
            + f"The structure collapsed in {collapsed.sum()} of them. " * bool(collapsed.any())
            + "Mend what makes runs fail, or allow more runs."
        )
    if reason := options.refusal(len(rows), len(names), adaptive=False):
        raise AnalysisError(f"With {len(rows)} sound runs, {reason}")
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), MOST_RUNS)).round().astype(int)]
    scales = input_scales(x[rows], names, inputs)
    fits = {name: fit_response(options, runs, name, rows, x[rows], scales, seed) for name in wanted}
    for name in wanted:
        if coarse and name in scalars and coarse.offers(name):
            y, paired, rng = runs.responses[name][rows], coarse.at(name, names, x[rows]), np.random.default_rng(seed)
            of_coarse = partial(coarse.fit, name, names, x)
            fits[name] = with_coarse(fits[name], options, x[rows], y, paired, of_coarse, scales, rng)
    known = np.append(rows, np.flatnonzero(collapsed))
    if collapsed.any():
        first = np.abs(runs.responses[wanted[0]][known]).reshape(len(known), -1).max(axis=1)
        border, _ = fit_border(x[known], collapsed[known], input_scales(x[known], names, inputs), first)
        fits = {name: RegimeFit(border, fit, None, fit.held_out) for name, fit in fits.items()}
    unknown = ~sound & ~collapsed
    failures = failed_region(plain_inputs(x), x[unknown], x[known]) if unknown.any() else None
    planned = inputs.box()
    box = {name: _covered(runs.points[name], planned[name]) for name in variables}
    reduced = {name: fits.pop(name) for name in wanted if limit_states and name not in read and name not in scalars}
    return TrainedSurrogate(names, box, fits, failures, sources, reduced)


def _refuse_long_arrays(runs: Runs, read: Collection[str]) -> None:
    for name, column in runs.responses.items():
        if name in read and column.ndim == 2 and column.shape[1] > MOST_SAMPLED_PLACES:
            raise AnalysisError(
                f"All {column.shape[1]:,} places of {name} would have to be predicted for every sample, and the limit "
                f"is {MOST_SAMPLED_PLACES}. The cause is a variable inside max, min, sum or mean that the model does "
                "not read. Move it outside, as in R - max(y), or add it to the model's inputs. The runs are cached."
            )


def _covered(values: Array, planned: tuple[float, float]) -> tuple[float, float]:
    """The range of the runs, taken out to the planned ends where only the gaps of a finite design lie between."""
    least, most = float(values.min()), float(values.max())
    gap = (most - least) * min(8 / len(values), 0.5)  # uniform points leave a wider one at an end once in e^8
    lower = min(least, planned[0]) if least - gap <= planned[0] else least
    return lower, max(most, planned[1]) if most + gap >= planned[1] else most
