"""The border between two kinds of run, by Gaussian process classification with expectation propagation.

A latent function f is positive beyond the border. Its prior is a plane plus a smooth departure from it, and each run
tells only its sign. Expectation propagation stands in for each sign with a Gaussian observation, a site, chosen so
that the posterior has the right mean and variance. All sites are updated at once here, with damping.

The evidence chooses the scale of the inputs and the size of the departure. It also weighs a hint: a structure mostly
snaps or collapses in the direction in which its response was growing.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from betaband.columns import Array, Mask, Rows
from betaband.surrogates.regression import squared_distances
from betaband.surrogates.scales import InputScale

OFFSET_VARIANCE = 3.0  # of f at the centre, against 1 from the plane's slopes: borders mostly lie far out
SHAPES = ((0.03, 1.5), (1e-3, 1.5), (1.0, 1.5), (3.0, 0.5))  # variance and relative length of the departure
HINT_WEIGHTS = (2.0, 0.0, 30.0)  # variance of the slope along the hint
SOFTNESS = 1e-7  # variance of noise on f, which keeps the algebra sound where two runs all but coincide
SWEEPS, DAMPING, SETTLED = 40, 0.6, 0.02  # the last is the change of a mean, in standard deviations, that ends them
MOST_RUNS = 400  # those nearest to a run of the other kind


@dataclass(frozen=True)
class Border:
    scale: InputScale
    z: Array
    hint: Array  # a direction, times the standard deviation of the slope along it
    bend: float  # the variance of the departure from a plane
    length: float
    precisions: Array  # of the sites
    shifts: Array  # their means times their precisions
    inflation: float = 1.0

    def prior(self, a: Array, b: Array) -> Array:
        plane = OFFSET_VARIANCE + a @ b.T / a.shape[1] + np.outer(a @ self.hint, b @ self.hint)
        return plane + self.bend * np.exp(squared_distances(a, b) * (-0.5 / self.length**2 / a.shape[1]))

    @cached_property
    def _posterior(self) -> tuple[Array, Array]:
        """Weights that give the mean, and a matrix that gives the root of the variance removed.

        Signs say nothing of the size of f, and a Gaussian takes that doubt for a chance that f changes sign everywhere.
        So the last row fixes the size: it conditions on the part of f that lies along its own mean.
        """
        covariance = self.prior(self.z, self.z)
        whiten = _whitening(covariance, self.precisions)[0]
        weights = self.shifts - whiten.T @ (whiten @ (covariance @ self.shifts))
        along = weights - whiten.T @ (whiten @ (means := covariance @ weights))
        return weights, np.vstack([whiten, along / np.sqrt(max(float(means @ along), 1e-300))])

    def score(self, x: Array) -> Array:
        """The mean of f over its standard deviation. A point is beyond the border with the probability Phi(score)."""
        z, (weights, whiten) = self.scale(x), self._posterior
        near = self.prior(z, self.z)
        variance = OFFSET_VARIANCE + np.mean(z**2, axis=1) + (z @ self.hint) ** 2 + self.bend
        variance -= np.sum((near @ whiten.T) ** 2, axis=1)
        return near @ weights / np.sqrt(np.maximum(variance, SOFTNESS)) / self.inflation

    def error_correlation(self, x: Array) -> Array:
        z = self.scale(x)
        removed = self.prior(z, self.z) @ self._posterior[1].T
        covariance = self.prior(z, z) - removed @ removed.T + SOFTNESS * np.eye(len(z))
        spreads = np.sqrt(np.maximum(np.diag(covariance), SOFTNESS))
        return np.clip(covariance / np.outer(spreads, spreads), -1, 1)

    def widened(self, factor: float) -> "Border":
        """The factor comes mostly from the errors within each regime, and so counts for less here."""
        return replace(self, inflation=self.inflation * factor**0.5)


def fit_border(x: Array, beyond: Mask, scales: list[InputScale], y: Array) -> tuple[Border, float]:
    """The border, and the logarithm of its evidence. y is a response, of which the values short of the border hint."""
    hints = [_hint(scale(x[~beyond]), y[~beyond]) for scale in scales]
    if len(x) > MOST_RUNS:
        rows = _nearest_to_other_kind(scales[0](x), beyond)
        x, beyond = x[rows], beyond[rows]
    signs, zeros = np.where(beyond, 1.0, -1.0), np.zeros(len(x))

    def best(borders: list[Border], *earlier: tuple[Border, float]) -> tuple[Border, float]:
        return max([*earlier, *(_propagated(each, signs) for each in borders)], key=lambda pair: pair[1])

    lead = np.sqrt(HINT_WEIGHTS[0])
    found = best(
        [Border(s, s(x), lead * hint, *SHAPES[0], zeros, zeros) for s, hint in zip(scales, hints, strict=True)]
    )
    found = best([replace(found[0], hint=found[0].hint / lead * np.sqrt(weight)) for weight in HINT_WEIGHTS[1:]], found)
    border, evidence = best([replace(found[0], bend=bend, length=length) for bend, length in SHAPES[1:]], found)
    telling = border.precisions > 1e-6 * border.precisions.max()
    telling |= border.precisions > 1e-3
    return replace(
        border, z=border.z[telling], precisions=border.precisions[telling], shifts=border.shifts[telling]
    ), evidence


def _hint(z: Array, y: Array) -> Array:
    """The direction in which the ranks of y grow."""
    if len(y) < 3 or not np.ptp(y) > 0:
        return np.zeros(z.shape[1])
    ranks = scipy.special.ndtri((np.argsort(np.argsort(y)) + 0.5) / len(y))
    z = z - z.mean(axis=0)
    slopes = np.linalg.solve(z.T @ z + 0.1 * np.eye(z.shape[1]), z.T @ ranks)
    return slopes / max(float(np.linalg.norm(slopes)), 1e-300)


def _nearest_to_other_kind(z: Array, beyond: Mask) -> Rows:
    rows = []
    for own in (beyond, ~beyond):
        gaps = scipy.spatial.KDTree(z[~own]).query(z[own])[0]
        count = max(MOST_RUNS // 2, MOST_RUNS - int(np.count_nonzero(~own)))
        rows.append(np.flatnonzero(own)[np.argsort(gaps, kind="stable")[:count]])
    return np.sort(np.concatenate(rows))


def _whitening(covariance: Array, precisions: Array) -> tuple[Array, float]:
    """L^-1 S, where S is the root of the precisions and L L' = I + S K S; and the logarithm of the determinant of L."""
    roots = np.sqrt(precisions)
    factor = np.linalg.cholesky(np.eye(len(roots)) + covariance * np.outer(roots, roots))
    return scipy.linalg.lapack.dtrtri(factor, lower=True)[0] * roots, float(np.log(np.diag(factor)).sum())


def _propagated(start: Border, signs: Array) -> tuple[Border, float]:
    covariance, precisions, shifts = start.prior(start.z, start.z), start.precisions, start.shifts
    before = np.full(len(signs), np.inf)
    for sweep in range(SWEEPS + 1):
        whiten, log_determinant = _whitening(covariance, precisions)
        removed = whiten @ covariance
        variances = np.maximum(np.diag(covariance) - np.einsum("ij,ij->j", removed, removed), SOFTNESS / 100)
        means = covariance @ shifts - removed.T @ (removed @ shifts)
        # The cavity is the posterior at a run without that run's own site.
        cavity_variances = 1 / np.maximum(1 / variances - precisions, 1 / np.diag(covariance))
        cavity_means = cavity_variances * (means / variances - shifts)
        spreads = np.sqrt(cavity_variances + SOFTNESS)
        scores = np.clip(signs * cavity_means / spreads, -30, 30)
        log_chances = scipy.special.log_ndtr(scores)
        if sweep == SWEEPS or np.all(np.abs(means - before) < SETTLED * np.sqrt(variances)):
            break
        hazards = np.exp(-0.5 * scores**2 - log_chances) / np.sqrt(2 * np.pi)
        curvatures = hazards * (scores + hazards) / spreads**2
        kept = np.maximum(1 - curvatures * cavity_variances, 1e-4)
        precisions = precisions + DAMPING * (curvatures / kept - precisions)
        shifts = shifts + DAMPING * ((signs * hazards / spreads + cavity_means * curvatures) / kept - shifts)
        before = means
    ratios = precisions * cavity_variances
    sites = cavity_means * (precisions * cavity_means - 2 * shifts) - shifts**2 * cavity_variances
    evidence = (
        log_chances.sum() - log_determinant + 0.5 * (shifts @ means + np.sum(sites / (1 + ratios) + np.log1p(ratios)))
    )
    # Sites that have not settled can give any evidence, but it cannot exceed that of each run given the others.
    return replace(start, precisions=precisions, shifts=shifts), float(min(evidence, log_chances.sum()))
