"""Layouts of runs that fool cross-validation: few levels, inputs moved one at a time, repeats, and an empty middle.

A run that is left out shares its levels, or its place, with runs that stay in, and those vouch for it. On k levels a
polynomial of degree k - 1 is exact whatever the response. So here whole levels, and all repeats, are left out.
"""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np
import scipy
from numpy.typing import NDArray

from betaband.columns import Array, Columns, Mask, Notice, Runs, matrix
from betaband.errors import AnalysisError
from betaband.learning.adequacy.findings import REMEDY, Adequacy, blind_spot
from betaband.surrogates.base import Surrogate
from betaband.surrogates.polynomials.forward_selection import resolution
from betaband.surrogates.regression import rms
from betaband.uncertainty.normal_space import Z95

SAME_LEVEL = 0.02  # of an input's range in the runs: values this close test nothing that lies between levels
LEAST_LEVELS = 4  # a response that levels off both ways lies on a line at three levels about its centre
FEW_LEVELS = 9  # the degree of polynomial that more levels would need is beyond what a saturated fit picks by chance
_SHARED = 2 / 3  # levels for each run, below which many runs share theirs
REPEATS = 0.1  # of the runs: fewer near twins than this hardly change a root mean square
NOTABLE = 2.0  # a widening of the band beyond this gets a warning
GAP_GAIN = 2.0  # with the level back in, the gap halves, and the error of a kink with it; a smooth response gains more

Refit = Callable[[Runs], Surrogate]


def levels_of(values: Array) -> NDArray[np.intp]:
    """The number of each value's level, in rising order."""
    order, step = np.argsort(values), SAME_LEVEL * np.ptp(values)
    levels, start, count = np.empty(len(values), dtype=np.intp), values.min(), 0
    for row in order.tolist():
        if values[row] > start + step:
            start, count = values[row], count + 1
        levels[row] = count
    return levels


def too_few_levels(points: Columns, names: list[str]) -> Adequacy:
    if untestable := [name for name in names if levels_of(points[name]).max() < LEAST_LEVELS - 1]:
        cause = (
            f"The runs have at most three levels of {_listed(untestable)}, which cannot show what lies between them."
        )
        return blind_spot("few_levels", cause)
    return Adequacy()


def few_levels(surrogate: Surrogate, runs: Runs, names: list[str], refit: Refit) -> Adequacy:
    """`names` are the inputs that are asked about between their levels."""
    if (found := too_few_levels(runs.points, names)).blind_spots:
        return found
    levels = {name: levels_of(runs.points[name]) for name in names}
    counts = {name: int(each.max()) + 1 for name, each in levels.items()}
    few = [name for name, count in counts.items() if count <= min(FEW_LEVELS, len(runs) * _SHARED)]
    for name, level in [(each, level) for each in few for level in {1, counts[each] // 2, counts[each] - 2}]:
        out = levels[name] == level
        try:
            found += Adequacy(widenings=_widenings_between_levels(surrogate, runs, name, out, refit))
        except AnalysisError:
            return blind_spot("few_levels", f"The runs are too few to test the fit between the levels of {name}.")
    cause = f"The runs have few levels of {_listed(few)}, and a level that is left out is predicted poorly."
    return _widening("few_levels", cause, found.widenings)


def _widenings_between_levels(surrogate: Surrogate, runs: Runs, name: str, out: Mask, refit: Refit) -> dict[str, float]:
    """Compare the errors at a level that is left out with the spreads that are claimed halfway to the next."""
    held_out, values = runs.take(out), runs.points[name]
    predicted = refit(runs.take(~out)).predict(held_out.points)
    next_level = values[values > values[out].max()].min()
    claimed = surrogate.spread(held_out.points | {name: (values[out] + next_level) / 2})
    factors = {}
    for response in predicted.keys() & claimed.keys() & held_out.responses.keys():
        with np.errstate(invalid="ignore"):
            errors = np.nan_to_num(predicted[response] - held_out.responses[response], posinf=0, neginf=0)
        if rms(errors) > resolution(runs.responses[response]):
            factors[response] = _ratio(errors / GAP_GAIN, claimed[response])
    return factors


def one_at_a_time(points: Columns, names: list[str]) -> Adequacy:
    """An axial design: no run moves both of some two inputs off their commonest levels."""
    moved = {}
    for name in names:
        levels = levels_of(points[name])
        moved[name] = levels != np.bincount(levels).argmax()
    pairs = [f"{a} and {b}" for a, b in combinations(names, 2) if not np.any(moved[a] & moved[b])]
    if not pairs:
        return Adequacy()
    others = f", nor {len(pairs) - 1} other pair(s)" if len(pairs) > 1 else ""
    return blind_spot("axial_design", f"No run moves both {pairs[0]}{others}, so none shows how they act together.")


def repeated_runs(surrogate: Surrogate, runs: Runs, at: Columns, refit: Refit) -> Adequacy:
    """Fit one run of each group of near twins, and take the spreads of that fit at the points `at`."""
    from scipy.spatial import KDTree

    x, rows = np.unique(matrix(runs.points, surrogate.inputs), axis=0, return_index=True)
    z = x / np.maximum(np.ptp(x, axis=0), 1e-300)
    # Runs that fill the box lie about n^(-1/d) apart; twins are those far closer than that.
    reach = min(SAME_LEVEL, 0.1 * len(z) ** (-1 / z.shape[1]))
    nearest = KDTree(z).query_ball_point(z, reach, p=np.inf, return_sorted=True)
    first = np.array([near[0] == row for row, near in enumerate(nearest)])
    if first.mean() > 1 - REPEATS:
        return Adequacy()
    cause = f"Of the {len(runs)} runs, only {np.count_nonzero(first)} are not near repeats of others."
    try:
        honest = refit(runs.take(np.sort(rows[first]))).spread(at)
    except AnalysisError:
        return blind_spot("repeated_runs", cause)
    claimed = surrogate.spread(at)
    factors = {name: _ratio(honest[name], claimed[name]) for name in honest.keys() & claimed.keys()}
    scales = {name: resolution(runs.responses[name]) for name in factors if name in runs.responses}
    return _widening("repeated_runs", cause, {n: f for n, f in factors.items() if rms(honest[n]) > scales.get(n, 0)})


def empty_middle(surrogate: Surrogate, runs: Runs, at: Columns, rng: np.random.Generator) -> Adequacy:
    """In many variables, points that fill a box all lie near one sphere, and the likely inputs `at` far inside it.

    Curvature that the fit lacks then biases it there, by the same amount at all points. Cross-validation sees of that
    only what the runs' own radii scatter by. At worst all its error is such curvature, and the bias is that error times
    the distance from the runs' squared radii, in their standard deviations.
    """
    x, likely = matrix(runs.points, surrogate.inputs), matrix(at, surrogate.inputs)
    centre, width = x.mean(axis=0), np.maximum(x.std(axis=0), 1e-300)
    of_runs, of_likely = (np.sum(((each - centre) / width) ** 2, axis=1) for each in (x, likely))
    least_scatter = math.sqrt(0.2 * x.shape[1])  # half of that in a uniform design; a factorial one may have none
    distance = max(of_runs.mean() - np.median(of_likely), 0) / max(of_runs.std(), least_scatter)
    spare = max(len(x) - x.shape[1] - 1, 2)
    distance *= math.sqrt(spare / scipy.special.chdtri(spare, 0.975))  # that error's own upper limit, at 95%
    like_the_runs = {name: rng.choice(column, len(likely)) for name, column in runs.points.items()}
    outer, inner = surrogate.of_single_runs().spread(like_the_runs), surrogate.spread(at)
    ratios = {name: _typical(outer[name]) / max(_typical(inner[name]), 1e-300) for name in inner}
    return Adequacy(widenings={name: math.hypot(1, distance * ratio / Z95) for name, ratio in ratios.items()})


def _typical(spreads: Array) -> float:
    finite = spreads[np.isfinite(spreads)]
    return float(np.median(finite)) if finite.size else 0.0


def _ratio(errors: Array, spreads: Array) -> float:
    spreads = spreads[np.isfinite(spreads)]
    return max(rms(errors) / max(rms(spreads) if spreads.size else np.inf, 1e-300), 1.0)


def _widening(code: str, cause: str, factors: dict[str, float]) -> Adequacy:
    if max(factors.values(), default=1) <= NOTABLE:
        return Adequacy(widenings=factors)
    message = f"{cause} The validation errors are therefore too small, and the intervals are widened. {REMEDY}"
    return Adequacy(notices=(Notice(code, message),), widenings=factors)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
