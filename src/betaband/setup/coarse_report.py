"""What the report says of a coarse model: its own Pf, and how it agrees with the fine one."""

from dataclasses import replace
from typing import Any

import numpy as np

from betaband import surrogates
from betaband.columns import Array, Notice, matrix
from betaband.errors import BetabandError
from betaband.evaluation.failing import describe
from betaband.evaluation.observations import Observations
from betaband.report.summary import strict
from betaband.setup.setup import Setup
from betaband.surrogates.coarse_runs import MOST_RUNS
from betaband.surrogates.responses import with_reductions
from betaband.surrogates.trained import TrainedSurrogate

LEAST_PAIRS = 3


def coarse_fields(setup: Setup, observed: Observations, surrogate: TrainedSurrogate) -> dict[str, Any]:
    assert setup.coarse is not None and observed.coarse is not None
    problem, coarse = setup.problem(), setup.learner.coarse_runs(observed.coarse)
    fine, names = with_reductions(observed.fine, problem.expressions, setup.inputs.constants)[0], surrogate.inputs
    agreement = {
        name: found | {"used": name in surrogate.two_level}
        for name in surrogate.only(problem.names_read).responses
        if coarse.offers(name) and fine.responses[name].ndim == 1
        if (found := _agreement(fine.responses[name], coarse.at(name, names, matrix(fine.points, names))))
    }
    counts = {"cost": setup.coarse.cost, "runs": len(observed.coarse), "failed": len(observed.coarse.failures)}
    return dict(strict(counts | {"results": _own_results(setup, observed), "agreement": agreement}))


def coarse_notices(observed: Observations) -> list[Notice]:
    if not (runs := observed.coarse) or 2 * len(runs.failures) <= len(runs):
        return []
    message = (
        f"{len(runs.failures):,} of {len(runs):,} runs of the coarse model failed. The result is the fine model's and "
        f"stands, but it took more runs than it might. {describe(runs).splitlines()[0]}"
    )
    return [Notice("coarse_failed", message)]


def _agreement(fine: Array, coarse: Array) -> dict[str, Any]:
    both = np.isfinite(fine) & np.isfinite(coarse)
    if both.sum() < LEAST_PAIRS:
        return {}
    fine, coarse = fine[both], coarse[both]
    return {
        "runs": int(both.sum()),
        "correlation": float(np.corrcoef(fine, coarse)[0, 1]) if np.ptp(fine) * np.ptp(coarse) > 0 else None,
        "mean_difference": float(np.mean(coarse - fine)),
        "std_difference": float(np.std(coarse - fine, ddof=1)),
    }


def _own_results(setup: Setup, observed: Observations) -> list[dict[str, Any]]:
    """From a surrogate of its runs, which were made for the fine model's limit state. The intervals allow for that."""
    assert setup.surrogate is not None and observed.coarse is not None
    problem, runs = setup.problem(), observed.coarse
    runs = runs.take(np.unique(np.linspace(0, len(runs) - 1, MOST_RUNS).astype(int)))
    try:
        asked = problem.expressions, problem.reported
        own = surrogates.train(setup.surrogate, runs, setup.inputs, setup.study.seed, *asked, only_read=True)
        rows = setup.rows(replace(problem.on(own.ignoring_failed_runs()), on_failure="bound"))
    except BetabandError:  # too few of its runs are sound, or it rules the evidence out
        return []
    keys = ("limit_state", "design", "alpha", "pf_lower", "pf_upper", "ci_lower", "ci_upper")
    return [{key: getattr(row, key) for key in keys} for row in rows if row.governs]
