"""Max-affine regression: y ~ max_k (a_k . z + b_k), the shape of a response that is the worst of several modes.

A collapse load is the least over mechanisms and a peak stress the greatest over members. Their kinks cost a smooth
surrogate hundreds of runs. As in the least-squares partition algorithm, each plane is refitted in turn to the runs
where it governs. Here planes are added one by one, and Schwarz's criterion says when to stop.
"""

from dataclasses import dataclass, replace

import numpy as np

from betaband.columns import Array
from betaband.surrogates.polynomials.least_squares import Basis, basis

MOST_PLANES = 10
STARTS = 20  # for each new plane
STEPS = 10


@dataclass(frozen=True)
class MaxAffine:
    trend: Basis
    sign: int  # 1 for the greatest of the planes, -1 for the least
    score: float  # log of the residual variance, plus a charge for each coefficient


def fit_max_affine(z: Array, y: Array, sign: int) -> MaxAffine:
    """A linear trend, with the envelope of the planes as a further term if they fit better than one."""
    rng, (runs, inputs) = np.random.default_rng(0), z.shape
    terms, y = np.column_stack([z, np.ones(runs)]), sign * y
    planes = np.linalg.lstsq(terms, y)[0][None]
    found = [(_score(terms, y, planes), planes)]
    while len(planes) < MOST_PLANES and (len(planes) + 1) * (inputs + 1) <= 0.8 * runs:
        if found[-1][0] < -25 or min(score for score, _ in found[-2:]) > min(score for score, _ in found):
            break
        planes = _alternate(terms, y, _with_new_plane(terms, y, planes, rng))
        found.append((_score(terms, y, planes), planes))
    score, planes = min(found, key=lambda pair: pair[0])
    return MaxAffine(replace(basis(inputs, 1, 1), planes=planes if len(planes) > 1 else None), sign, score)


def _score(terms: Array, y: Array, planes: Array) -> float:
    """Schwarz's criterion, for each run."""
    errors, runs = y - (planes @ terms.T).max(axis=0), len(y)
    return float(np.log(errors @ errors / max(runs - planes.size, 1) + 1e-16) + planes.size * np.log(runs) / runs)


def _with_new_plane(terms: Array, y: Array, planes: Array, rng: np.random.Generator) -> Array:
    """Several starts, (starts, planes, terms). Each bends a plane up to meet a run that lies above it."""
    heights = planes @ terms.T
    owner, above = heights.argmax(axis=0), np.maximum(y - heights.max(axis=0), 1e-12)
    starts = []
    for run in rng.choice(len(y), STARTS, p=above / above.sum()):
        outward = terms[run] - terms[owner == owner[run]].mean(axis=0) + 1e-6 * rng.normal(size=terms.shape[1])
        hinge = outward / (outward @ outward)
        hinge[-1] += rng.uniform(0.3, 1) - hinge @ terms[run]
        starts.append(np.vstack([planes, planes[owner[run]] + hinge * above[run] / (hinge @ terms[run])]))
    return np.array(starts)


def _alternate(terms: Array, y: Array, starts: Array) -> Array:
    """The best planes that any start reaches. A slight pull to where it was fixes a plane that governs few runs."""
    count, size = starts.shape[1:]
    products = (terms[:, :, None] * terms[:, None, :]).reshape(len(y), -1)
    best, least = starts[0], np.inf
    for pull in np.geomspace(0.1, 1e-6, STEPS):
        heights = starts @ terms.T
        governs = (heights.argmax(axis=1)[:, None] == np.arange(count)[:, None]).astype(float)
        normal = (governs @ products).reshape(-1, count, size, size) + pull * np.eye(size)
        starts = starts + np.linalg.solve(normal, ((governs * (y - heights)) @ terms)[..., None])[..., 0]
        misfits = np.sum((y - (starts @ terms.T).max(axis=1)) ** 2, axis=1)
        if misfits.min() < least:
            best, least = starts[misfits.argmin()], misfits.min()
    return best
