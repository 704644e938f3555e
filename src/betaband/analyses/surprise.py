"""Whether the evidence contradicts the model: each entry alone, and all of them together."""

import numpy as np
import scipy
from numpy.random import Generator

from betaband.analyses.evidence import Measurement, Observation
from betaband.columns import Array, Notice
from betaband.reliability.problem import Problem, margin_of
from betaband.study.expressions import Expression
from betaband.study.types import Study

_PRIOR_SAMPLES = 20_000
_POSTERIOR_SAMPLES = 20_000
_CONTRADICTION = 1e-3  # evidence that the model gives less chance than this puts the model itself in question
_ADVICE = (
    f"a chance of less than {_CONTRADICTION:g}. The updated Pf then rests on the far tails of the distributions. Check "
    "the evidence, its units and those distributions."
)


def surprises(
    study: Study, prior: Problem, entries: list[Observation], posterior: Array, weights: Array, rng: Generator
) -> list[Notice]:
    """`posterior` are weighted samples of standard normal space that meet the evidence."""
    u = rng.normal(size=(_PRIOR_SAMPLES, posterior.shape[1]))
    alone = {str(entry): _values(study, prior, entry, u) for entry in entries}
    inequalities = [alone[str(entry)] <= 0 for entry in entries if not isinstance(entry, Measurement)]
    notices = [
        Notice("surprising_evidence", f"The evidence '{entry}' contradicts the model, which gives it {_ADVICE}")
        for entry in entries
        if _chance(entry, alone[str(entry)], rng) < _CONTRADICTION
    ]
    if notices or len(entries) == 1:
        return notices
    posterior, weights = posterior[:_POSTERIOR_SAMPLES], weights[:_POSTERIOR_SAMPLES]
    misfits = [_values(study, prior, entry, posterior) for entry in entries if isinstance(entry, Measurement)]
    # With normal laws and linear readings, this is chi-squared with a degree of freedom for each reading. An inequality
    # that binds adds about as much as one more.
    discrepancy = np.average(np.sum(posterior**2, axis=1) + sum(each**2 for each in misfits), weights=weights)
    freedoms = len(misfits) + bool(inequalities)
    chance = scipy.special.chdtrc(freedoms, max(discrepancy - posterior.shape[1], 0)) if misfits else 1.0
    if min(chance, np.all(inequalities, axis=0).mean()) >= _CONTRADICTION:
        return []
    message = f"The entries under `given` are each plausible, but contradict one another: together they have {_ADVICE}"
    return [Notice("surprising_evidence", message)]


def _values(study: Study, prior: Problem, entry: Observation, u: Array) -> Array:
    """A measurement's misfit in standard deviations, or an inequality's excess."""
    points = prior.inputs.points(u, study.designs()[0] | entry.occasion(study))
    expression = study.expanded(Expression(entry.misfit) if isinstance(entry, Measurement) else entry.quantity)
    return margin_of(expression, points, {} if expression.names <= points.keys() else prior.model(points), None)


def _chance(entry: Observation, values: Array, rng: Generator) -> float:
    """The prior predictive probability: that it holds, or that a measurement falls at least as far out."""
    if not isinstance(entry, Measurement):
        return float(np.mean(values <= 0))
    above = float(np.mean(values > rng.normal(size=len(values))))
    return 2 * min(above, 1 - above)
