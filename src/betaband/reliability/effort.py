"""What an evaluation costs, and so how many of them each method may spend.

Estimators take every budget from here, and know nothing of backends. The budgets are choices, not theory: the
accuracy that they give is tested in tests/reliability, and measured in docs/validation.md.
"""

import math
from dataclasses import dataclass
from typing import Literal

from betaband.reliability.bounds.coordinate_search import COARSE, FINE, MEDIUM, Resolution
from betaband.study import limits

Cost = Literal["free", "cheap", "costly"]
"""Of a model run. Free: cheaper to make than to store. Cheap: stored. Costly: stored, and made in rounds of jobs."""


@dataclass(frozen=True)
class EnvelopeBudget:
    resolution: Resolution
    pilot_samples: int
    pilot_spreads: tuple[float, ...]  # standard deviations of the pilot's samples, in turn
    finer_resolution: Resolution | None  # with which a part of the pilot is repeated, to look for narrow peaks
    spot_check_interval: int  # the greater, the fewer samples far from the limit state are searched as a check


@dataclass(frozen=True)
class SamplingBudget:
    monte_carlo_samples: int
    most_monte_carlo_samples: int
    chunked: bool  # whether Monte Carlo samples are evaluated a few at a time, or all in one call
    subset_samples: int  # in each level
    target_cov: float  # of importance sampling
    importance_samples: tuple[int, int]  # the least and the most
    first_stage: int  # samples after which a poor importance density is first fitted again
    stage_growth: int
    keeps_samples: bool  # whether the density is fitted again to the samples in hand, or to fresh ones
    starts_from_form: bool  # whether most probable points take the place of subset levels in finding the regions
    envelope: EnvelopeBudget
    fixed_resolution: Resolution  # of the search for the one value of each range that makes Pf extreme
    scale_samples: int  # from which the modes of a system get their scales
    fixed_samples: int  # added in each round of that search

    def chunk(self, variables: int) -> int:
        """Return how many samples to evaluate at a time: few enough to stay in the processor's cache."""
        return min(1 << 15, (1 << 22) // variables) if self.chunked else self.most_monte_carlo_samples


@dataclass(frozen=True)
class SearchBudget:
    """Of the methods that go point by point: FORM, SORM and cut-HDMR."""

    exhaustive: bool  # whether evaluations are so plentiful that probes cover the sphere and simulation checks Pf
    tolerance: float  # a distance in standard normal space that is too small to matter
    iterations: int  # of HL-RF
    halvings: int  # of one step, in the line search
    fruitless_restarts: int  # searches from probes that may find no new point
    random_probes: int  # pairs of them
    alternations: int  # between the most probable point and the extreme imprecise values
    shortenings: int  # of one such move
    resolution: Resolution  # of the search for the extreme imprecise values at one point
    shift_points: int  # at which the change of beta along a range is tabulated
    envelope: EnvelopeBudget


@dataclass(frozen=True)
class Effort:
    sampling: SamplingBudget
    search: SearchBudget
    least_step: float  # of finite differences, in standard normal space
    most_sorm_variables: int  # the curvatures take the square of this many evaluations
    digits: int = 15  # significant digits of a response
    may_round: bool = False  # whether responses may show fewer digits than that, as printed ones do
    in_rounds: bool = False  # whether each call is a round of jobs, so that a few spare points beat a further call

    @property
    def is_free(self) -> bool:
        """Whether evaluations cost next to nothing, so that a check or a search may take many thousands."""
        return self.sampling is _AMPLE_SAMPLING

    @staticmethod
    def of_model(cost: Cost, digits: int = 15) -> "Effort":
        """Even a free model's runs are counted in the result, so a point-by-point method is sparing with them."""
        if cost == "free":
            return Effort(_AMPLE_SAMPLING, _SPARING_SEARCH, EXACT_STEP, 300, digits)
        return Effort(
            _SPARING_SAMPLING, _SPARING_SEARCH, _SOLVER_STEP, 100, digits, may_round=True, in_rounds=cost == "costly"
        )


EXACT_STEP = 1e-5  # for values with all the digits of a double
_SOLVER_STEP = math.e / 300  # above the noise of an iterative solver, and not round, so that all digits show

_AMPLE_ENVELOPE = EnvelopeBudget(MEDIUM, 96, (1.0, 2.0, 3.0), FINE, spot_check_interval=4)
_SPARING_ENVELOPE = EnvelopeBudget(COARSE, 6, (1.0, 2.0), None, spot_check_interval=16)

_AMPLE_SAMPLING = SamplingBudget(
    monte_carlo_samples=10**6,
    most_monte_carlo_samples=limits.SAMPLES,
    chunked=True,
    subset_samples=100_000,
    target_cov=0.01,
    importance_samples=(10_000, 2_000_000),
    first_stage=200_000,
    stage_growth=10,
    keeps_samples=False,
    starts_from_form=False,
    envelope=_AMPLE_ENVELOPE,
    fixed_resolution=Resolution(grid=33, halvings=7, scatter=8),
    scale_samples=512,
    fixed_samples=2000,
)
_SPARING_SAMPLING = SamplingBudget(
    monte_carlo_samples=10**4,
    most_monte_carlo_samples=limits.TRAINING_RUNS,
    chunked=False,
    subset_samples=1000,
    target_cov=0.05,
    importance_samples=(200, 20_000),
    first_stage=0,
    stage_growth=2,
    keeps_samples=True,
    starts_from_form=True,
    envelope=_SPARING_ENVELOPE,
    fixed_resolution=Resolution(grid=5, halvings=2, scatter=8),
    scale_samples=12,
    fixed_samples=200,
)
_AMPLE_SEARCH = SearchBudget(
    exhaustive=True,
    tolerance=1e-3,
    iterations=200,
    halvings=14,
    fruitless_restarts=12,
    random_probes=500,
    alternations=30,
    shortenings=10,
    resolution=FINE,
    shift_points=33,
    envelope=_AMPLE_ENVELOPE,
)
_SPARING_SEARCH = SearchBudget(
    exhaustive=False,
    tolerance=0.01,
    iterations=30,
    halvings=5,
    fruitless_restarts=2,
    random_probes=4,
    alternations=6,
    shortenings=3,
    resolution=COARSE,
    shift_points=5,
    envelope=_SPARING_ENVELOPE,
)

NO_COST = Effort(_AMPLE_SAMPLING, _AMPLE_SEARCH, EXACT_STEP, 300)
"""Of limit states with no model, of a surrogate, and of an approximation."""
