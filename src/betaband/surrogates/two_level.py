"""A response as a function of the inputs and of the coarse model's response: y = link(x, c(x)).

The link is learnt at the points where both models were run, by the same search as any response, with c as one more
input. That is nearest to nonlinear autoregressive co-Kriging. It covers a factor, an offset and a failure mode that the
coarse model lacks alike. A second fit gives c elsewhere, and its error is carried through the link.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from betaband.columns import Array
from betaband.surrogates.arrays.training import DIRECT_ADVANTAGE
from betaband.surrogates.base import LEAST_RUNS, SurrogateOptions
from betaband.surrogates.fit import ORIGIN_RUNS, Change, ResponseFit, central_differences
from betaband.surrogates.origin import best_origin, log_error, plane_basis
from betaband.surrogates.polynomials.forward_selection import resolution
from betaband.surrogates.regression import rms
from betaband.surrogates.scales import InputScale
from betaband.uncertainty.normal_space import Z95

ADVANTAGE = 1.2  # by which the link must predict runs better than a fit without it, as it adds the coarse fit's error
FOLLOWS = 0.95  # a correlation at which the coarse response explains nine tenths of the fine one's variance
NEGLIGIBLE = 0.005  # of the response's scatter: an error that moves Pf by a few per cent


@dataclass(frozen=True)
class TwoLevelFit(ResponseFit):
    coarse: ResponseFit
    link: ResponseFit
    origin: float  # the link takes and gives responses as their distance from this, so that they have logarithms
    sign: float  # of the side on which they lie
    widths: Array  # the standard deviations of the inputs in the runs
    follows: bool  # whether the two responses go together so closely that the coarse model may explore for both

    @property
    def block(self) -> int:
        return min(self.coarse.block, self.link.block)

    @property
    def exact(self) -> bool:
        return self.coarse.exact and self.link.exact

    @property
    def held_out(self) -> Array:
        return self.origin + self.sign * self.link.held_out

    @property
    def validation(self) -> dict[str, float | str]:
        return self.link.validation | {"kind": f"the coarse model, corrected by {self.link.validation['kind']}"}

    @property
    def noise(self) -> float:
        return self.link.noise

    @property
    def two_level(self) -> "TwoLevelFit":
        return self

    @property
    def inner(self) -> tuple[ResponseFit, ...]:
        """The link is left out, as its points have a further column."""
        return (self.coarse,)

    def mapped(self, change: Change) -> "TwoLevelFit":
        return replace(self, coarse=change(self.coarse), link=change(self.link))

    def widened(self, factor: float) -> "TwoLevelFit":
        return self.by_level(factor, factor)

    def by_level(self, fine: float, coarse: float) -> "TwoLevelFit":
        return replace(self, coarse=self.coarse.widened(coarse), link=self.link.widened(fine))

    def given(self, x: Array, coarse: Array) -> Array:
        return self.origin + self.sign * self.link.predict(self._with(x, coarse))

    def predict(self, x: Array) -> Array:
        return self.given(x, self.coarse.predict(x))

    def spread(self, x: Array) -> Array:
        _, low, high = self.band(x)
        return (high - low) / (2 * Z95)

    def band(self, x: Array) -> Array:
        (centre, low, high), moves = self._errors(x)
        below, above = np.minimum(moves.min(axis=0), 0), np.maximum(moves.max(axis=0), 0)
        return np.stack([centre, centre - np.hypot(centre - low, below), centre + np.hypot(high - centre, above)])

    def gradient(self, x: Array) -> Array:
        return central_differences(self.predict, x, self.widths)

    def error_correlation(self, x: Array) -> Array | None:
        """That of the link, which is the error that a fine run tells of."""
        return self.link.error_correlation(self._with(x, self.coarse.predict(x)))

    def _errors(self, x: Array) -> tuple[Array, Array]:
        """The band of the link, and how far each edge of the coarse fit's band moves its prediction."""
        coarse, *edges = self.coarse.band(x)
        band = (
            self.origin + self.sign * self.link.band(self._with(x, coarse))[[0, 1, 2] if self.sign > 0 else [0, 2, 1]]
        )
        return band, np.array([self.given(x, edge) for edge in edges]) - band[0]

    def _with(self, x: Array, coarse: Array) -> Array:
        return np.column_stack([x, self.sign * (coarse - self.origin)])


def with_coarse(
    alone: ResponseFit,
    options: SurrogateOptions,
    x: Array,
    y: Array,
    paired: Array,
    coarse: Callable[[], ResponseFit],
    scales: list[InputScale],
    rng: np.random.Generator,
) -> ResponseFit:
    """The fit that rests on the coarse model, if that predicts fine runs better than the one of the fine runs `alone`.

    `paired` is the coarse response at x, and not finite where the coarse model gave none. There its fit stands in, so
    that no fine run is left out.
    """
    known = np.isfinite(paired)
    if known.sum() < max(LEAST_RUNS, len(y) / 2) or not np.ptp(paired[known]) * np.ptp(y[known]) > 0:
        return alone
    follows = bool(np.corrcoef(paired[known], y[known])[0, 1] >= FOLLOWS)
    if alone.exact and not follows:
        return alone
    values = paired if known.all() else np.where(known, paired, coarse().predict(x))
    origin = _common_origin(x, y, values, scales)
    sign = -1.0 if np.all(values < origin) else 1.0
    both = np.column_stack([x, sign * (values - origin)])
    link = options.fit(both, sign * (y - origin), _with_column(scales, both), rng)
    without = link.predict(np.column_stack([x, np.full(len(x), np.median(both[:, -1]))]))
    if not follows and rms(without - link.predict(both)) <= max(link.error, resolution(y)):
        return alone  # the link has no use for the coarse response
    # As for any direct fit of an extreme: the link cannot foresee a place that has yet to govern.
    extreme = alone.as_extreme
    is_better = (
        DIRECT_ADVANTAGE if extreme and (extreme.direct or extreme).as_extreme else ADVANTAGE
    ) * link.error < alone.error
    # Where fine runs are predicted closely either way, the coarse model still serves to explore.
    if not is_better and not (follows and link.error < NEGLIGIBLE * y.std() and not extreme):
        return alone
    fit = TwoLevelFit(coarse(), link, origin, sign, scales[0].width, follows)
    return replace(extreme, direct=fit, held_out=fit.held_out) if extreme else fit


def _common_origin(x: Array, y: Array, coarse: Array, scales: list[InputScale]) -> float:
    """Zero, or that from which one response is most nearly a power of the other, as the limit of two margins."""
    planes = (
        [plane_basis(scale(x)) for scale in scales] if len(y) >= x.shape[1] + ORIGIN_RUNS else [plane_basis(x[:, :0])]
    )

    def residual(t: Array, c: Array) -> Array:
        rests = [(t - q @ (q.T @ t), c - q @ (q.T @ c)) for q in planes]
        return min((a - b * (a @ b) / max(b @ b, 1e-300) for a, b in rests), key=lambda each: each @ each)

    def loss(origin: float) -> float:
        return log_error(residual(np.log(np.abs(y - origin)), np.log(np.abs(coarse - origin))), np.abs(y - origin))

    both = np.append(y, coarse)
    least, origin = best_origin(both, loss)
    at_zero = min(log_error(residual(y, coarse)), loss(0.0) if both.min() * both.max() > 0 else np.inf)
    return origin if least < at_zero - 2 / len(y) else 0.0  # Akaike's charge for the origin, doubled


def _with_column(scales: list[InputScale], x: Array) -> list[InputScale]:
    """The scales with the last column of x added: as it is on the plain one, and as its logarithm on the others."""
    knee, zeros = max(float(x[:, -1].min()) / 4, 0), np.zeros(x.shape[1])
    offered = [(scales[0], 0.0), *((scale, knee) for scale in scales[1:] or scales[: knee > 0])]
    return [
        replace(scale, centre=zeros, width=zeros + 1, knees=np.append(scale.knees, own)).standardising(x)
        for scale, own in offered
    ]
