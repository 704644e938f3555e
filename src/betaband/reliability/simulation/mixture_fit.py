"""Fit a mixture to weighted failure samples, with as many components as there are regions."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.simulation.mixture import Gaussian, Mixture, effective_size

_MOST_NEW_CENTRES = 40
_SAME_CENTRE = 2.0  # squared distance within which two unit Gaussians do the work of one
_NEGLIGIBLE = 1e-5  # share of the probability below which a region is dropped
_SHARE_POWER = 0.75  # below 1 it favours small regions, whose masses are the least certain
_EDGE_SLACK = 0.1  # the Marchenko-Pastur edges are limits for large samples; a finite one reaches beyond them
_WIDENING = 1.1  # of a fitted standard deviation: a density too narrow costs far more than one too wide
_WIDE_SHARE, _STANDARD_SHARE = 0.3, 0.03  # defensive parts, which bound the weights where the fit is wrong


def find_centres(u: Array, weights: Array, rng: Generator, known: Array | None = None, worth: float = 1.0) -> Array:
    """Return centres that cover the samples: too many are seeded, then those that do not differ are merged.

    `worth` discounts samples that are not independent.
    """
    dimension = u.shape[1]
    count = int(np.clip(worth * effective_size(weights) / (4 + dimension / 4), 1, _MOST_NEW_CENTRES))
    centres = _seed(u, weights, count, rng, known)
    for _ in range(2):
        centres, memberships = _settle(u, weights, centres)
        centres = _merge(centres, worth * np.array([effective_size(column) for column in memberships.T]))
    return centres


def fit_mixture(u: Array, weights: Array, centres: Array, worth: float = 1.0) -> Mixture:
    """Return a sampling density with one shaped component, and its defensive twin, for each centre that matters."""
    _, memberships = _settle(u, weights, centres)
    masses = memberships.sum(axis=0) / memberships.sum()
    kept = masses > _NEGLIGIBLE
    shaped = tuple(_shape(u, column, worth) for column in memberships.T[kept])
    shares = masses[kept] ** _SHARE_POWER
    shares /= shares.sum()
    parts = [Mixture(shaped, shares), Mixture(tuple(c.widened() for c in shaped), shares), Mixture.standard(u.shape[1])]
    return Mixture.blend(parts, [1 - _WIDE_SHARE - _STANDARD_SHARE, _WIDE_SHARE, _STANDARD_SHARE])


def _seed(u: Array, weights: Array, count: int, rng: Generator, known: Array | None) -> Array:
    """Add centres where samples lie far from all others, each the mean of a neighbourhood to average out noise."""
    squares = np.einsum("ij,ij->i", u, u)

    def distances(centres: Array) -> Array:
        return np.asarray(np.maximum(squares - 2 * (centres @ u.T) + np.sum(centres**2, axis=-1, keepdims=True), 1e-12))

    centres, nearest = [], np.full(len(u), 1e6)
    if known is not None:
        centres, nearest = list(known), distances(known).min(axis=0)
    neighbours = min(max(u.shape[1] // 2, 1), len(u))
    for _ in range(count):
        appeal = np.sqrt(weights) * nearest**3
        picked = u[rng.choice(len(u), p=appeal / appeal.sum())]
        centres.append(u[np.argpartition(distances(picked), neighbours - 1)[:neighbours]].mean(axis=0))
        nearest = np.minimum(nearest, distances(centres[-1]))
    return np.array(centres)


def _settle(u: Array, weights: Array, centres: Array) -> tuple[Array, Array]:
    """Run a few steps of EM for equal unit Gaussians; return the centres and each sample's weight in each."""
    weights = weights / weights.max()
    for _ in range(3):
        scores = centres @ u.T - np.einsum("ij,ij->i", centres, centres)[:, None] / 2
        memberships = np.exp(np.maximum(scores - scores.max(axis=0), -200))  # subnormal numbers are slow
        memberships *= weights / memberships.sum(axis=0)
        memberships = memberships[memberships.sum(axis=1) > 1e-30]
        centres = memberships @ u / memberships.sum(axis=1, keepdims=True)
    return centres, memberships.T


def _merge(centres: Array, sizes: Array) -> Array:
    """Join centres that are no farther apart than their own sampling noise explains."""
    centres, sizes = centres.copy(), np.maximum(sizes, 1.0)
    while len(centres) > 1:
        products = centres @ centres.T
        apart = np.diag(products)[:, None] + np.diag(products) - 2 * products
        noise = centres.shape[1] / sizes
        apart /= _SAME_CENTRE + 2 * (noise[:, None] + noise)
        np.fill_diagonal(apart, np.inf)
        i, j = np.unravel_index(np.argmin(apart), apart.shape)
        if apart[i, j] > 1:
            break
        centres[i] = (sizes[i] * centres[i] + sizes[j] * centres[j]) / (sizes[i] + sizes[j])
        sizes[i] = max(sizes[i], sizes[j])  # soft members are shared, so the sizes do not add
        centres, sizes = np.delete(centres, j, axis=0), np.delete(sizes, j)
    return centres


def _shape(u: Array, weights: Array, worth: float) -> Gaussian:
    """Fit one Gaussian, keeping only the axes whose variance stands out from the Marchenko-Pastur noise."""
    members = weights > 1e-4 * weights.max()
    u, weights = u[members], weights[members] / weights[members].sum()
    mean, size, dimension = weights @ u, worth * effective_size(weights), u.shape[1]
    if size < 2 * dimension + 8:  # too few samples for a covariance matrix
        return _spherical(mean, weights @ (u - mean) ** 2, size)
    variances, axes = np.linalg.eigh(((u - mean).T * weights) @ (u - mean))
    variances = np.maximum(variances, 1e-12)
    # Sample variances of equal true ones spread over (1 +- sqrt(d / n))^2 of them, with a median near 1 - d / 3n.
    noise = np.sqrt(dimension / size)
    typical = np.median(variances) / (1 - dimension / size / 3)
    least, most = (1 - _EDGE_SLACK) * typical * (1 - noise) ** 2, (1 + _EDGE_SLACK) * typical * (1 + noise) ** 2
    plain = (variances > least) & (variances < most)
    if dimension <= 3 or not plain.any():
        return Gaussian(mean, 1.0, axes, _WIDENING * np.sqrt(variances))
    widening = 1 + 0.5 / dimension  # of the variance: it acts on every axis, so it must shrink as they multiply
    bulk = float(np.sqrt(variances[plain].mean() * widening))
    return Gaussian(mean, bulk, axes[:, ~plain], _WIDENING * np.sqrt(variances[~plain]))


def _spherical(mean: Array, variances: Array, size: float) -> Gaussian:
    """Return a Gaussian with one variance for all axes, which is 1 unless the samples clearly say otherwise."""
    dimension = len(mean)
    variance = float(np.mean(variances)) * size / max(size - 1, 1)
    standard_error = np.sqrt(2 / (size * dimension))
    one_axis = 1 / dimension  # what the narrow axis across a plane limit state takes off the mean
    telling = size > 4 and abs(variance - 1) > 3 * standard_error + one_axis
    return replace(Gaussian.unit(mean), bulk=np.sqrt(variance)) if telling and variance > 0 else Gaussian.unit(mean)
