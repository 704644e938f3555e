"""Runs that fail here and there, as at random, and not beyond some extreme of the inputs.

In many variables a plane can cut off any one run, so a border can be drawn round such runs too, with next to no
probability beyond it. A true border is told by this: the other failed runs predict each one.
"""

import numpy as np

from betaband.columns import Array, Notice, Runs, matrix
from betaband.learning.adequacy.findings import Adequacy
from betaband.reliability.errors.limit_state_band import BORDER
from betaband.reliability.simulation.intervals import binomial_interval
from betaband.surrogates.failed_runs import failed_region
from betaband.surrogates.scales import plain_inputs

MOST_TESTED = 12  # failed runs that are left out in turn
TESTABLE = 4  # with fewer failed runs, each may be the only one in its region


def scattered_failures(runs: Runs, names: tuple[str, ...]) -> Adequacy:
    if not runs.failures:
        return Adequacy()
    x = matrix(runs.points, names)
    if not (count := _count_scattered(x, x[runs.failed], x[~runs.failed])):
        return Adequacy()
    rate = binomial_interval(count, len(runs))
    message = (
        f"About {count} of the {len(runs)} runs failed among sound ones, and not in a region of their own. So up to "
        f"{rate[1]:.0%} of all runs may fail, wherever they lie, and the intervals allow for that. Mend the cause, and "
        "run again with --retry-failed."
    )
    return Adequacy(notices=(Notice("scattered_failed_runs", message),), failure_rate=rate)


def _count_scattered(x: Array, failed: Array, sound: Array) -> int:
    scale = plain_inputs(x)
    isolated = len(failed_region(scale, failed, sound).isolated)
    radius, usual = np.linalg.norm(scale(failed), axis=1), np.median(np.linalg.norm(scale(sound), axis=1))
    inner = int(np.count_nonzero(radius < usual))
    if len(failed) < TESTABLE:
        return max(isolated, inner)
    tested = np.unique(np.linspace(0, len(failed) - 1, MOST_TESTED).astype(int))
    regions = (failed_region(scale, np.delete(failed, row, axis=0), sound) for row in tested)
    missed = np.mean([region.position(failed[[row]])[0] <= BORDER for region, row in zip(regions, tested, strict=True)])
    return max(isolated, round(missed * len(failed)) if missed > 0.5 and inner else 0)
