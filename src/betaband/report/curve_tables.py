"""Pf over time and against intensity, as tables. Each is None where it does not apply."""

from betaband.report import words
from betaband.report.summary import Fields, beta
from betaband.report.table import Table
from betaband.report.words import number

_LISTED_STEPS = 10


def over_time(summary: Fields) -> Table | None:
    if not summary.get("over_time"):
        return None
    worst = words.governing(summary["results"])
    rows = [row for row in words.alike(summary["over_time"], worst) if row["ci_upper"]]
    stride = -(-len(rows) // _LISTED_STEPS)
    rows = [row for index, row in enumerate(rows) if index == 0 or (len(rows) - 1 - index) % stride == 0]
    columns = {
        "Time": [number(row["time"]) for row in rows],
        "Pf up to then": [words.pf_text(row) + " (not converged)" * (not row["converged"]) for row in rows],
        "Beta": [words.beta_text(row) for row in rows],
        "95% interval": [words.interval_text(row) for row in rows],
        "Pf in the step": [words.probability(row["pf_step"]) for row in rows],
        "Its beta": ["" if (index := beta(row["pf_step"])) is None else f"{index:.2f}" for row in rows],
    }
    note = "Pf in a step is given survival until then. summary.json has every step."
    return Table("over-time", f"Pf over time {words.case_text(worst, summary)}", words.lines_of(columns), note)


def service_life(summary: Fields) -> Table | None:
    if not (rows := summary.get("service_life")):
        return None

    def time(value: float | None) -> str:
        return "not by the end" if value is None else number(value)

    is_mixed = len({row["per"] for row in rows}) > 1
    columns = words.case_columns(_named(rows, summary)) | {
        "Per": [row["per"] * is_mixed for row in rows],
        "First missed at": [time(row["first_missed"]) for row in rows],
        "At the earliest": [time(row["first_missed_ci"][0]) for row in rows],
        "At the latest": [time(row["first_missed_ci"][1]) for row in rows],
    }
    meant = " or ".join(dict.fromkeys("in each step" if row["per"] == "step" else "up to each time" for row in rows))
    note = f"The target is held against Pf {meant}. The earliest and latest times follow from its 95% interval."
    return Table("service-life", "When the target is first missed", words.lines_of(columns), note)


def fragility(summary: Fields) -> Table | None:
    if not (rows := _of_modes(summary.get("fragility", []), summary)):
        return None
    rows = sorted(rows, key=lambda row: row["limit_state"])
    columns = words.case_columns(rows) | {
        "Intensity": [number(row["intensity"]) for row in rows],
        "Pf": [words.pf_text(row) + " (not converged)" * (not row["converged"]) for row in rows],
        "95% interval": [words.interval_text(row) for row in rows],
    }
    return Table("stripes", "Pf at each intensity", words.lines_of(columns))


def fragility_fit(summary: Fields) -> Table | None:
    if not (rows := _of_modes(summary.get("fragility_fit", []), summary)):
        return None

    def fitted(row: Fields, key: str) -> str:
        lower, upper = row[f"{key}_ci"]
        ends = "" if lower is None and upper is None else f" ({number(lower, 3)} to {number(upper, 3)})"
        return number(row[key], 3) + ends

    columns = words.case_columns(words.with_names(rows, summary)) | {
        key.title(): [fitted(r, key) for r in rows] for key in ("median", "dispersion")
    }
    note = "In brackets is the range that the 95% intervals of Pf allow. Where Pf has bounds, the upper one is fitted."
    return Table("fragility-fit", "Lognormal fragility curves", words.lines_of(columns), note)


def _named(rows: list[Fields], summary: Fields) -> list[Fields]:
    names, rows = words.limit_states(summary["results"]), words.with_names(rows, summary)
    return [row | {"limit_state": names[0]} for row in rows] if len(names) == 1 else rows


def _of_modes(rows: list[Fields], summary: Fields) -> list[Fields]:
    """The system of one limit state says nothing more."""
    single = len(words.limit_states(summary["results"])) == 1
    return [row for row in rows if not (single and row["limit_state"] == words.SYSTEM)]
