"""What to do when more runs no longer narrow the band: look for noise, then correct Pf with the model itself."""

from dataclasses import dataclass, field, replace

import numpy as np

from betaband.columns import Array, Columns, matrix
from betaband.learning.pf_bands import PfBand
from betaband.learning.start import starting_size
from betaband.learning.stopping import NEARLY_DONE
from betaband.surrogates.kriging.noise import CLOSE, LEAST_PAIRS

LEAST_RUNS = 25  # beyond the start, and as many as the start, before slow progress means anything
GROWTH, PROGRESS = 1.5, 0.5  # half as many runs again must halve the band, as they do for a smooth response
ROUND_PROGRESS = 0.6  # likewise for two rounds, which add a third
PROMISING = 1.5  # the widest band, as a share of Pf, at which some hundreds of correcting runs can reach 10%
PATIENCE = 85  # runs beyond twice the start, after which even a wider band is corrected
WITHIN_REACH = 5.0  # times the tolerance: with a band this narrow, the fewest correcting runs mostly suffice
WORTH_A_TRY = 75  # runs, from which those are cheaper than the rounds that a stalled band still takes
FUTILE_GROWTH, FUTILE_PROGRESS = 2.0, 0.85  # twice the runs narrow the band of a noisy mean to 0.71, until it is stuck


@dataclass(frozen=True)
class Progress:
    """How the widest band has narrowed. Nothing here depends on the budget, so a larger one repeats the same runs."""

    runs: list[int] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    stalled: int = 0  # the runs at which that was first seen; 0 if it has not been
    noisy: int = 0  # likewise, since when the noise has been known

    def after(self, runs: int, error: float, dimension: int, noisy: bool) -> "Progress":
        now = Progress([*self.runs, runs], [*self.errors, error], self.stalled, (self.noisy or runs) if noisy else 0)
        start = starting_size(dimension)
        stalls = now._is_late(dimension) or (runs >= start + max(LEAST_RUNS, start) and now._is_slow(GROWTH, PROGRESS))
        return replace(now, stalled=runs) if stalls and not self.stalled else now

    @property
    def is_futile(self) -> bool:
        """Whether the band of a noisy response has stopped narrowing."""
        return self.noisy > 0 and self._is_slow(FUTILE_GROWTH, FUTILE_PROGRESS, since=self.noisy)

    def calls_for_correction(self, band: PfBand, dimension: int, tolerance: float) -> bool:
        """It begins once the round that stalled has explored, unless that has got the band moving again."""
        if not 0 < self.stalled < self.runs[-1] or len(self.runs) < 3 or not band.pf > 0:
            return False
        if not band.drawn and band.error <= NEARLY_DONE * tolerance and self.errors[-1] < self.errors[-2]:
            return False  # the band is closing, and a correction would take more runs before it even counts
        if self.is_within_reach(band, tolerance):
            return True
        late = self._is_late(dimension)
        slow = band.drawn > 0 or late or min(self.errors[-2:]) > ROUND_PROGRESS * self.errors[-3]
        return slow and (late or band.error <= PROMISING)

    def is_within_reach(self, band: PfBand, tolerance: float) -> bool:
        """Not with noise, which the band leaves out and each correcting run has in full."""
        return not self.noisy and self.runs[-1] >= WORTH_A_TRY and band.band_error <= WITHIN_REACH * tolerance

    def _is_late(self, dimension: int) -> bool:
        return self.runs[-1] >= 2 * starting_size(dimension) + PATIENCE

    def _is_slow(self, growth: float, progress: float, since: int = 0) -> bool:
        rounds = zip(self.runs, self.errors, strict=True)
        earlier = [error for runs, error in rounds if since <= runs <= self.runs[-1] / growth]
        return bool(earlier) and min(self.errors[-2:]) > progress * earlier[-1]


def twins(made: Columns, names: tuple[str, ...], rng: np.random.Generator) -> Array:
    """Points very close to the latest runs, to show noise. Each lies towards another run, so within every range."""
    x = matrix(made, names)
    own = x[-LEAST_PAIRS:]
    steps = x[rng.choice(len(x) - LEAST_PAIRS, LEAST_PAIRS, replace=False)] - own
    lengths = np.linalg.norm(steps / x.std(axis=0), axis=1, keepdims=True)
    return own + steps * (CLOSE / 2) / np.maximum(lengths, CLOSE)
