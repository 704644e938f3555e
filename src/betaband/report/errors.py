"""The sources of error in words, with what would reduce each."""

from betaband.report.summary import Fields

SOURCES = {
    "sampling": ("sampling", "A lower reliability.target_cov, or more samples, would reduce it."),
    "surrogate": ("the surrogate", "More runs would reduce it: use `adaptive`, with a lower tolerance."),
    "correction": ("the runs that correct the surrogate", "A lower adaptive.tolerance makes more of them."),
    "verification": ("the runs that verify the surrogate", "More verify.runs would reduce it."),
    "field_remainder": ("the terms left out of a field", "More `terms` would reduce it."),
    "noise": ("the model's noise", "A finer mesh or tighter solver tolerances would reduce it."),
    "extrapolation": ("the region where no run has been", "Use `adaptive`, or widen `sample_range`."),
    "worst_value": ("doubt about the worst imprecise value", "More runs across the ranges would reduce it."),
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
    words, remedy = SOURCES[max(shares)[1]]
    return f"The greatest source of error is {words}. {remedy}"
