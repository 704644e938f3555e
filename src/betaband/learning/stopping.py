"""The stopping rule of active learning.

The band of every Pf must be within the tolerance, which is the usual rule. A band knows only what the runs have shown,
so three more conditions are added: Pf is steady, new runs on the limit state confirm their forecasts, and no direction
is left to explore.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from betaband.columns import Array, Notice, Runs, matrix
from betaband.learning.exploration import explore, scan_ranges
from betaband.learning.pf_bands import SMALLEST_PF, PfBand
from betaband.learning.until_target import Decision
from betaband.reliability.assess import bounds_of
from betaband.reliability.errors.budget import OF_SURROGATE, interval
from betaband.reliability.estimators.auto import simulation_for
from betaband.reliability.problem import Correction
from betaband.study.types import SYSTEM
from betaband.surrogates.base import Surrogate

MOST_SERVED = 4  # probabilities out of tolerance that one round works on
CONFIRMING_RUNS = (3, 8)  # the fewest and the most that must confirm a band before it is believed
ROUGHLY_KNOWN = 0.5  # from this error down, a probability can say how far out to explore
NEARLY_DONE = 2.0  # times the tolerance: from here on, the next runs may as well be confirming ones
ROUGH_COV = 0.05
SAMPLING_NOISE = 3.0  # standard deviations by which Pf may move between rounds through sampling alone


@dataclass(frozen=True)
class Remaining:
    """What is left to do."""

    systems: list[PfBand]
    wanting: list[PfBand]  # those out of tolerance
    confirming: range  # the numbers of the confirming runs still to make
    exploring: Array  # rows of points

    @property
    def nothing(self) -> bool:
        return not (self.wanting or self.confirming or len(self.exploring))


def until_enough(bands: Iterable[PfBand], tolerance: float) -> list[PfBand]:
    """The bands up to the last that this round can work on."""
    taken = []
    for each in bands:
        taken.append(each)
        if sum(other.error > tolerance for other in taken) == MOST_SERVED:
            break
    return taken


def is_steady(first: PfBand, history: list[dict[str, float]], tolerance: float) -> bool:
    allowed = tolerance * first.scale + SAMPLING_NOISE * first.noise
    return bool(history) and abs(first.pf - history[-1]["pf"] * first.evidence) <= allowed


def remaining(
    bands: list[PfBand],
    confirmed: int,
    surrogate: Surrogate,
    runs: Runs,
    tolerance: float,
    rng: np.random.Generator,
    *,
    stalled: bool = False,
    wide: bool = False,
    singly: bool = False,
    screening: bool = False,
    decision: Decision | None = None,
) -> Remaining:
    """`confirmed` is the number of confirming runs made since the last surprise.

    Rounds that have `stalled` explore without waiting for the band to narrow. So do `wide` ones, whose many runs on the
    limit state also confirm it, should the next band be narrow enough.

    Limit states that are taken `singly` are explored as far as the rarest of them needs. A jump or a collapse can fail
    that one without warning in its response, and may lie where the system has already failed in another way.

    With a `decision` no band is too wide, and it only remains to confirm them and to explore.
    """
    names, systems = surrogate.inputs, [each for each in bands if each.limit_state == SYSTEM]
    made = runs.points
    exploring, confirming = np.empty((0, len(names))), range(0)
    is_time = stalled or wide or max(each.error for each in systems) <= max(ROUGHLY_KNOWN, tolerance)
    if decision.explores if decision else is_time:
        harmless = decision.harmless if decision else 0.0
        served = bands if singly else systems
        far = explore(served, names, made, rng, harmless=harmless, screening=screening, failed=runs.failed)
        exploring = np.vstack([far, scan_ranges(systems, surrogate, made)])
    believed = [each for each in systems if not each.drawn]  # a corrected Pf does not rest on the band
    if believed and (wide or decision or max(each.error for each in bands) <= NEARLY_DONE * tolerance):
        # A band can be too narrow at a design that no run has visited, so each gets a confirming run of its own.
        confirming = range(confirmed, int(np.clip(len(systems), *CONFIRMING_RUNS)))
        if confirmed == 0:
            exploring = np.vstack([exploring, matrix(systems[0].probes, names)])
    return Remaining(
        systems, [each for each in bands if each.error > tolerance and not decision], confirming, exploring
    )


def printed_error(bands: list[PfBand], corrections: tuple[Correction, ...], seed: int) -> float:
    """The widest half-width that the surrogate will leave in a result which is more than one band's probability.

    A ratio, a lifetime or a search over ranges can be less sure than the probabilities that it is made of. So these
    results are worked out as the report will have them, with fewer samples.
    """
    errors = [0.0]
    for band in bands:
        if (
            band.limit_state == SYSTEM
            and (asked := band.bound.asked)
            and (asked.span or asked.problem.evidence or asked.overall)
        ):
            asked = replace(asked, problem=replace(asked.problem, corrections=corrections))
            (found,) = bounds_of(simulation_for(asked.problem, target_cov=ROUGH_COV), [asked], seed).values()
            pf, errors_of = found.pf or 0.0, {name: each for name, each in found.errors.items() if name in OF_SURROGATE}
            lower, upper = interval(pf, errors_of)
            errors.append((upper - lower) / 2 / max(pf, band.floor / band.evidence))
    return max(errors)


def unfinished(runs: int, left: Remaining, tolerance: float) -> Notice:
    if left.wanting:
        error = max(each.error for each in left.wanting)
        width = f"±{error:.0%} of Pf" if error < 1 else "wider than Pf itself"
        what = (
            "the interval of the corrected Pf" if all(each.drawn for each in left.wanting) else "the surrogate's band"
        )
        reason = f"{what} is still {width}, and ±{tolerance:.0%} was asked for"
    elif len(left.exploring):
        reason = "some directions are unexplored"
    else:
        reason = "new runs have not yet confirmed the estimate"
    message = (
        f"The adaptive rounds stopped unfinished after {runs} runs: {reason}. The interval does not allow for failure "
        "regions that no run has hinted at. Raise adaptive.max_evaluations and run again: no run is repeated."
    )
    return Notice("adaptive_unfinished", message, invalidates=True)


def too_noisy(runs: int, noise: dict[str, float], left: Remaining) -> Notice:
    levels = ", ".join(f"{level:.2g} in {name}" for name, level in noise.items())
    message = (
        f"The adaptive rounds stopped after {runs} runs, because more would not help. The model's noise (a standard "
        f"deviation of {levels}) leaves Pf uncertain by ±{max(each.error for each in left.wanting):.0%}. "
        "Refine the mesh or tighten the solver's tolerances, or raise adaptive.tolerance."
    )
    return Notice("noise_limited", message, invalidates=True)


def minor_limit_states(bands: list[PfBand], tolerance: float) -> list[Notice]:
    wide = [each for each in bands if each.error * each.scale > tolerance * max(each.pf, SMALLEST_PF * each.evidence)]
    if not wide:
        return []
    names = ", ".join(dict.fromkeys(each.limit_state for each in wide))
    message = (
        f"No runs were spent on {names}, which add next to nothing to the system's Pf, so read their intervals and not "
        "their estimates. To narrow one, run a study with that limit state alone."
    )
    return [Notice("minor_limit_state", message)]
