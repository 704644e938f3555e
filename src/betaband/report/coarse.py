"""The tables of a coarse model: its own Pf beside the fine model's, and how their responses agree."""

from betaband.report import words
from betaband.report.summary import Fields
from betaband.report.table import Table

_CASE = ("limit_state", "design", "alpha")


def own_results(summary: Fields) -> Table | None:
    if not (coarse := summary.get("coarse")):
        return None
    pairs = [
        (row, own | {"pf": own["pf_upper"] if own["pf_lower"] == own["pf_upper"] else None})
        for own in coarse["results"]
        for row in summary["results"]
        if all(row[key] == own[key] for key in _CASE)
    ]
    if not pairs:
        return None
    columns = words.case_columns([row for row, _ in pairs]) | {
        "Pf, fine": [words.pf_text(row) for row, _ in pairs],
        "Pf, coarse": [words.pf_text(own) for _, own in pairs],
        "Its 95% interval": [words.interval_text(own) for _, own in pairs],
    }
    note = (
        f"The coarse model's own Pf is for comparison only. It comes from {coarse['runs']:,} runs, which together cost "
        f"as much as {coarse['runs'] * coarse['cost']:.2g} fine ones."
    )
    return Table("coarse-pf", "The coarse model alone", words.lines_of(columns), note)


def agreement(summary: Fields) -> Table | None:
    if not (found := summary.get("coarse", {}).get("agreement")):
        return None
    columns = {
        "Response": list(found),
        "Runs of both": [f"{each['runs']:,}" for each in found.values()],
        "Correlation": [words.number(each["correlation"], 3) for each in found.values()],
        "Mean of coarse less fine": [words.number(each["mean_difference"], 3) for each in found.values()],
        "Its scatter": [words.number(each["std_difference"], 3) for each in found.values()],
        "Used": ["yes" if each["used"] else "no" for each in found.values()],
    }
    note = "The coarse model is used for a response only where it makes the predictions of fine runs better."
    return Table("coarse-agreement", "How the two models agree", words.lines_of(columns), note)
