"""A calibration in words and tables: the factors, and beta in each situation before and after."""

import math

from betaband.report import words
from betaband.report.summary import Fields
from betaband.report.table import Table


def of_system(calibration: Fields, key: str) -> list[Fields]:
    """One row for each situation, in their order. `key` is "before" or "results"."""
    return words.at_widest([row for row in calibration[key] if row["limit_state"] == words.SYSTEM])


def deviation(calibration: Fields, key: str) -> float:
    """The weighted root mean square of beta less its target."""
    pairs = zip(calibration["weights"], of_system(calibration, key), strict=True)
    misses = [
        (w, math.inf if row["beta_lower"] is None else row["beta_lower"] - calibration["beta"]) for w, row in pairs
    ]
    return math.sqrt(sum(weight * miss**2 for weight, miss in misses if weight))


def sentence(calibration: Fields) -> str:
    before, after = (deviation(calibration, key) for key in ("before", "results"))
    return (
        f"Calibrated to beta = {calibration['beta']:g}, which the situations now miss by {after:.2f}, as a weighted "
        f"root mean square. With {words.design_text(calibration['start'])} they missed it by "
        f"{f'{before:.2f}' if before < math.inf else 'more than can be estimated'}."
    )


def factors(summary: Fields) -> Table | None:
    if not (found := summary.get("calibration")):
        return None
    ends = found["factors_ci"] or {}
    columns = {
        "Factor": list(found["factors"]),
        "Before": [words.number(found["start"][name]) for name in found["factors"]],
        "Calibrated": [words.number(value) for value in found["factors"].values()],
        "95% interval": [" to ".join(map(words.number, ends.get(name, ()))) for name in found["factors"]],
    }
    note = "The interval is how far the errors of the betas could move a factor." if ends else ""
    return Table("factors", "Calibrated factors", words.lines_of(columns), note)


def situations(summary: Fields) -> Table | None:
    if not (found := summary.get("calibration")):
        return None
    before, after = of_system(found, "before"), of_system(found, "results")
    columns = {
        "Situation": [words.design_text(each) for each in found["situations"]],
        "Weight": [words.number(weight, 3) for weight in found["weights"]],
        "Beta before": [words.beta_text(row) + " (not converged)" * (not row["converged"]) for row in before],
        "Beta after": [words.beta_text(row) + " (not converged)" * (not row["converged"]) for row in after],
        "Pf after": [words.pf_text(row) for row in after],
        "95% interval": [words.interval_text(row) for row in after],
    }
    return Table("situations", "Beta in each situation", words.lines_of(columns))
