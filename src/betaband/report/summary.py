"""The result files: summary.json, results.csv and runs.csv."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

from betaband.errors import InputError

if TYPE_CHECKING:
    from betaband.analyses.base import Answers
    from betaband.columns import Notice, Runs
    from betaband.reliability.results.row import Row

FORMAT = 1
COLUMNS = "alpha method pf pf_lower pf_upper beta_lower beta_upper ci_lower ci_upper converged".split()  # noqa: SIM905
MOST_LISTED_PLACES = 200  # of an array response in runs.csv; a longer one is given by its extremes
Fields = dict[str, Any]


def read_summary(path: Path) -> Fields:
    try:
        summary = dict(json.loads(path.read_bytes()))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: not a betaband result ({error}). Run the study first.") from None
    if summary.get("format") != FORMAT:
        raise InputError(f"{path}: its format, {summary.get('format')}, is not known. Upgrade betaband.")
    return summary


def beta(pf: float | None) -> float | None:
    """The reliability index, or None where it is infinite or unknown."""
    return -NormalDist().inv_cdf(pf) + 0.0 if pf is not None and 0 < pf < 1 else None


def answer_fields(answers: "Answers") -> Fields:
    """The fields of summary.json that the analyses give, with every row judged, and the warnings."""
    from betaband.reliability.results import verdict
    from betaband.reliability.results.row import Row
    from betaband.report.warnings import row_warnings

    def plain(value: Any) -> Any:
        if isinstance(value, Row):
            return _row_fields(value, answers.notices)
        if is_dataclass(value):
            return plain({each.name: getattr(value, each.name) for each in fields(value)})
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        return [plain(item) for item in value] if isinstance(value, list | tuple) else value

    notices = dict.fromkeys([*answers.notices, *row_warnings(answers.rows)])
    judged = {
        "verdict": verdict.of_study(answers.rows, answers.notices)._asdict(),
        "warnings": [{"code": notice.code, "message": notice.message} for notice in notices],
    }
    return dict(strict(plain(answers.fields) | judged))


def _row_fields(row: "Row", of_study: Sequence["Notice"]) -> Fields:
    from betaband.reliability.estimate import converged
    from betaband.reliability.results import verdict

    return {
        "limit_state": row.limit_state,
        "design": row.design,
        "alpha": row.alpha,
        "method": row.method,
        "pf": row.pf_lower if row.pf_lower == row.pf_upper else None,
        "pf_lower": row.pf_lower,
        "pf_upper": row.pf_upper,
        "beta_lower": beta(row.pf_upper),
        "beta_upper": beta(row.pf_lower),
        "ci_lower": row.ci_lower,
        "ci_upper": row.ci_upper,
        "errors": {source: error._asdict() for source, error in row.errors.items()},
        "converged": converged([*row.notices, *of_study]),
        "verdict": verdict.of_row(row, of_study)._asdict(),
        "target": row.target,
        "governs": row.governs,
    } | row.details


def strict(value: Any) -> Any:
    """Plain JSON data, with null for NaN and infinities."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def results_table(rows: list[Fields]) -> tuple[list[str], list[list[Any]]]:
    """The header and the lines of results.csv. A design variable that is named like a column gets a prefix."""
    designs = list(rows[0]["design"]) if rows else []
    first = ["limit_state", *["name"] * any("name" in row for row in rows)]
    named = [f"design.{name}" if name in (*first, *COLUMNS) else name for name in designs]
    lines = [
        [*(row[c] for c in first), *(row["design"][n] for n in designs), *(row[c] for c in COLUMNS)] for row in rows
    ]
    return [*first, *named, *COLUMNS], lines


def write_results(path: Path, rows: list[Fields]) -> None:
    from betaband.columns import write_csv

    write_csv(path, *results_table(rows))


def write_runs(path: Path, runs: "Runs") -> None:
    from betaband.columns import write_csv

    write_csv(path, *runs_table(runs))


def runs_table(runs: "Runs") -> tuple[list[str], Iterable[Sequence[Any]]]:
    columns = dict(runs.points)
    for name, column in runs.responses.items():
        if column.ndim == 1:
            columns[name] = column
        elif column.shape[1] <= MOST_LISTED_PLACES:
            columns |= {f"{name}[{place}]": values for place, values in enumerate(column.T)}
        else:
            columns |= {f"min({name})": column.min(axis=1), f"max({name})": column.max(axis=1)}
    reasons = (runs.failures.get(row, "") for row in range(len(runs)))
    return [*columns, "failure reason"], zip(*(c.tolist() for c in columns.values()), reasons, strict=True)
