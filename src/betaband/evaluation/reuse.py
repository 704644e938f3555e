"""The cached runs of a model that a study can start from, whichever study or release made them."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from betaband.backends.base import Backend
from betaband.columns import Columns, Mask, Runs, length, take
from betaband.evaluation.observations import no_runs
from betaband.evaluation.rereading import open_cache, reread
from betaband.uncertainty.inputs import Inputs

MOST_RUNS = 600  # more are thinned evenly: a round costs the cube of their number
FARTHEST = 8.0  # standard deviations. A run beyond them belongs to another question, and would only bend the fit


def reusable(backend: Backend, cache: Path, inputs: Inputs, held: Mapping[str, float]) -> Runs:
    """The runs that give every response, or failed, with the inputs `held` at those values. They are in one order."""
    stored = open_cache(backend, cache)
    if length(points := stored.points()):
        points = {name: points[name] for name in backend.inputs}
        near = [_is_near(name, column, inputs) for name, column in points.items() if name not in held]
        points = take(points, np.all([at_values(points, held), *near], axis=0))
    if not length(points):
        return no_runs(backend.inputs, backend.responses)
    order = np.lexsort(list(points.values()))
    # Any fixed shuffle will do: the last runs are taken for the latest, and must not all lie at one end.
    order = order[np.random.default_rng(0).permutation(len(order))[:MOST_RUNS]]
    runs, missing = reread(backend, stored, take(points, order), store=True)
    return runs.take(~missing)


def hint(count: int, start: int) -> str | None:
    """Fewer runs than a `start` has are not worth a word."""
    if count < max(start, 1):
        return None
    return f"The cache holds {count:,} runs of this model. With adaptive: {{reuse: true}}, the study starts from them."


def at_values(points: Columns, held: Mapping[str, float]) -> Mask:
    rows = np.ones(length(points), dtype=bool)
    for name in held.keys() & points.keys():
        rows &= np.isclose(points[name], held[name], rtol=1e-12, atol=0)
    return rows


def _is_near(name: str, values: np.ndarray, inputs: Inputs) -> Mask:
    lower, upper = inputs.box()[name]
    near = np.abs(values - (lower + upper) / 2) <= 1.5 * (upper - lower)
    if name in inputs.random and name not in inputs.discrete:
        with np.errstate(all="ignore"):
            near |= np.abs(inputs.marginal(name).to_normal(values)) < FARTHEST
    return np.asarray(near)
