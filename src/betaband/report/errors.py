"""The sources of error in words, with what would reduce each."""

import math

from betaband.report import words
from betaband.report.summary import Fields
from betaband.report.table import Table

SOURCES = {
    "sampling": ("sampling", "A lower reliability.target_cov, or more samples, would reduce it."),
    "surrogate": ("the surrogate", "More runs would reduce it: use `adaptive`, with a lower tolerance."),
    "correction": ("the runs that correct the surrogate", "A lower adaptive.tolerance makes more of them."),
    "verification": ("the runs that verify the surrogate", "More verify.runs would reduce it."),
    "field_remainder": ("the terms left out of a field", "More `terms` would reduce it."),
    "noise": ("the model's noise", "A finer mesh or tighter solver tolerances would reduce it."),
    "extrapolation": ("the region where no run has been", "Use `adaptive`, or widen `sample_range`."),
    "worst_value": ("doubt about the worst imprecise value", "More runs across the ranges would reduce it."),
    "search": ("the search for the worst imprecise value", "A distribution for what the evidence reads needs none."),
    "failed_runs": ("runs that failed", "Mend their cause, and run again with --retry-failed."),
    "method": ("the method's approximation", "Use reliability: auto."),
    "design_of_experiments": ("what the runs cannot show", "`betaband points STUDY --next` exports runs that would."),
}


def greatest(rows: list[Fields]) -> str | None:
    """Return a sentence on the source that widens these rows' intervals most, beside their Pf."""
    shares = [
        (max(error.values()) / (row["pf_upper"] or row["ci_upper"]), source)
        for row in rows
        for source, error in row.get("errors", {}).items()
        if row["ci_upper"] and any(error.values())
    ]
    if not shares:
        return None
    source, remedy = SOURCES[max(shares)[1]]
    return f"The greatest source of error is {source}. {remedy}"


def budget(rows: list[Fields]) -> Table | None:
    """How far each source alone moves the ends of each row's interval, as a share of the bound that it moves."""
    rows = [row for row in rows if row.get("errors")]
    if not (sources := [each for each in SOURCES if any(any(r["errors"].get(each, {}).values()) for r in rows)]):
        return None

    def moves(row: Fields, source: str) -> str:
        if not (error := row["errors"].get(source)):
            return "none"
        return f"-{_share(error['below'], row['pf_lower'])}, +{_share(error['above'], row['pf_upper'])}"

    columns = words.case_columns(rows) | {"Pf": [words.pf_text(row) for row in rows]}
    columns |= {SOURCES[each][0].capitalize(): [moves(row, each) for row in rows] for each in sources}
    note = f"How far each source alone moves the ends of the 95% interval, down and up. {greatest(rows)}"
    return Table("errors", "Sources of error", words.lines_of(columns), note)


def of_quantile(quantile: Fields) -> str:
    """The same in the units of a quantile, the greatest first. An error without end is None."""
    sizes = {
        source: [math.inf if error[side] is None else error[side] for side in ("below", "above")]
        for source, error in quantile.get("errors", {}).items()
    }
    ordered = sorted((each for each in sizes.items() if any(each[1])), key=lambda each: -max(each[1]))
    return "; ".join(
        f"{SOURCES[source][0]} -{words.number(below, 2)}, +{words.number(above, 2)}"
        for source, (below, above) in ordered
    )


def _share(error: float, pf: float) -> str:
    """Beside a Pf of zero, an error has no share, and is given as a probability."""
    return f"{words.number(100 * error / pf, 2)}%" if pf else words.probability(error)
