"""What there is to learn from runs: single numbers, extremes with their parts, and arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from betaband.columns import Array, Parts, Rows, Runs, extreme
from betaband.study.expressions import Expression
from betaband.study.steps import evaluate, names_in
from betaband.surrogates.arrays.extremes import ExtremeFit
from betaband.surrogates.arrays.training import fit_array, fit_extreme
from betaband.surrogates.base import LEAST_RUNS, SurrogateOptions
from betaband.surrogates.fit import ResponseFit
from betaband.surrogates.polynomials.forward_selection import EXACT
from betaband.surrogates.regression import inflation, rms
from betaband.surrogates.scales import InputScale

Sources = dict[str, tuple[str, ...]]
"""For each reduction, the arrays that it reads."""


def with_reductions(
    runs: Runs, limit_states: Iterable[Expression], constants: Mapping[str, float]
) -> tuple[Runs, Sources]:
    """The runs with a further response for each reduction of an array in the limit states, such as max(stress)."""
    arrays = [name for name, column in runs.responses.items() if column.ndim == 2]
    values = {**constants, **runs.points, **runs.responses}
    reductions = {each.name: each for g in limit_states if arrays for each in g.reductions(arrays, values)}
    responses, parts, places = dict(runs.responses), dict(runs.parts), dict(runs.places)
    sources: Sources = {}
    for name, reduction in reductions.items():
        values[name] = responses[name] = np.where(runs.collapsed, np.inf, evaluate(reduction.steps, values))
        read = sorted(names_in(reduction.steps))
        sources[name] = tuple(array for each in read for array in sources.get(each, [each] * (each in arrays)))
        if reduction.parts and (inner := evaluate(reduction.parts[0], values)).ndim == 2:
            parts[name] = Parts(inner, reduction.parts[1])
            places[name] = next((runs.places[each] for each in sources[name] if each in runs.places), ())
    return (replace(runs, responses=responses, parts=parts, places=places) if reductions else runs), sources


def fit_response(
    options: SurrogateOptions, runs: Runs, name: str, rows: Rows, x: Array, scales: list[InputScale], seed: int
) -> ResponseFit:
    """`rows` are the runs to learn from, and `x` their inputs."""
    y, rng = runs.responses[name][rows], np.random.default_rng(seed)
    if y.ndim == 2:
        return fit_array(options, x, y, scales, rng)[0]
    if name not in runs.parts or not options.shared_kernels() or scales[0].labels:
        return options.fit(x, y, scales, rng)
    values, kind, names = runs.parts[name].values[rows], runs.parts[name].extreme, runs.places.get(name, ())
    has_parts = np.isfinite(values).any(axis=1)  # an earlier release stored its runs without them
    values, own = values[has_parts], y[has_parts]
    # A place that a new mesh or a new time step drops is of no use.
    everywhere = np.flatnonzero(np.isfinite(values).all(axis=0))
    if len(everywhere) < values.shape[1]:
        values, names = values[:, everywhere], tuple(names[at] if names else str(at) for at in everywhere)
    enough = has_parts.all() or len(own) >= x.shape[1] + LEAST_RUNS
    # Magnitudes are compared: where a tension and a compression tie, rounding decides the sign.
    if not (enough and len(everywhere) and np.allclose(np.abs(extreme(values, kind)), np.abs(own), rtol=1e-5, atol=0)):
        return options.fit(x, y, scales, rng)
    fit = fit_extreme(options, x[has_parts], own, values, kind, names, scales, rng)
    return fit if has_parts.all() else _tested(fit, options.fit(x, y, scales, rng), x[~has_parts], y[~has_parts])


def _tested(fit: ExtremeFit, direct: ResponseFit, x: Array, y: Array) -> ExtremeFit:
    """Runs without parts test the fit of those with them. If it does badly, the `direct` fit of all runs is taken."""
    predicted = fit.predict(x)
    if fit.extreme == "signed_max_abs":
        predicted = np.copysign(predicted, y)
    held_out = np.hstack([fit.held_out, [y, predicted]])
    if fit.direct or rms(predicted - y) > direct.error:
        return replace(fit, direct=direct, held_out=direct.held_out)
    spread = np.maximum(fit.spread(x), EXACT * np.abs(held_out[0]).max())
    return replace(fit, held_out=held_out).widened(inflation(predicted - y, spread))
