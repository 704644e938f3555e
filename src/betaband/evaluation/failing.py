"""When so many runs fail that a study stops, and shows what the solver said."""

import re
from collections import Counter

import numpy as np

from betaband.columns import Mask, Runs
from betaband.errors import AnalysisError

FIRST_RUNS = 10
"""A model that has failed this often and never succeeded is taken to be broken."""
JUDGED_RUNS = 20
"""With fewer runs, a model that fails in 40% of its range would too often be stopped by chance; with these, 0.2%."""


class BrokenModel(AnalysisError):
    """The first runs of a model all failed."""


def refuse_mostly_failed(runs: Runs, share: float) -> None:
    """Stop if more than `share` of a study's runs so far have failed."""
    if len(runs) >= JUDGED_RUNS and len(runs.failures) > share * len(runs):
        raise AnalysisError(
            f"{len(runs.failures):,} of {len(runs):,} model runs failed, so the study stops. {describe(runs)}\n"
            "Mend the model, or narrow the variables' ranges. If the cause lay outside the model, run again with "
            "--retry-failed. To go on as things are, set execution.max_failed to 1."
        )


def refuse_early(design: Runs, missing: Mask, share: float) -> None:
    """Stop in the middle of a design. The runs made so far may not be typical of it, so more of them must fail."""
    certain = len(design.failures) > share * len(design)
    refuse_mostly_failed(design.take(~missing), share if certain else 1 - (1 - share) / 2)


def describe(runs: Runs) -> str:
    """The first failure of the commonest kind. Reasons that differ only in numbers and folders are of one kind."""
    kinds = {row: re.sub(r"\(files in .*|\d+", "", reason) for row, reason in sorted(runs.failures.items())}
    ((commonest, _),) = Counter(kinds.values()).most_common(1)
    row = next(row for row, kind in kinds.items() if kind == commonest)
    values = [f"{name} = {column[row]:.6g}" for name, column in runs.points.items()]
    return f"At {', '.join(values[:12])}{', ...' if len(values) > 12 else ''}: {runs.failures[row]}"


def spread_first(count: int) -> np.ndarray:
    """An order that starts with rows from all over, since a grid starts in a corner where every run may fail."""
    first = np.linspace(0, count - 1, min(count, FIRST_RUNS)).round().astype(int)
    return np.concatenate([first, np.delete(np.arange(count), first)])
