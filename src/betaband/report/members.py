"""Pf of each member, as tables."""

from betaband.report import words
from betaband.report.summary import Fields
from betaband.report.table import Table


def member_rows(summary: Fields) -> list[Fields]:
    """The rows that have members, at the design that the report explains. The least safe for its target comes first."""
    if (worst := words.governing_row(summary)) is None:
        return []
    rows = words.worth_showing(every := (summary.get("optimum") or summary)["results"], len(every))
    rows = [row for row in rows if row.get("members") and row["design"] == worst["design"]]
    return sorted(rows, key=lambda row: -row["pf_upper"] / (row["target"] or worst["target"] or 1))


def members(summary: Fields) -> Table | None:
    if not (rows := member_rows(summary)):
        return None
    listed = sorted(((row, each) for row in rows for each in row["members"]), key=lambda pair: -pair[1]["pf"])
    columns = {
        "Member": [each["member"] for _, each in listed],
        "Limit state": [row["limit_state"] * (len(rows) > 1) for row, _ in listed],
        "Beta": [beta_text(each) + " (not converged)" * (not row["converged"]) for row, each in listed],
        "Pf": [words.probability(each["pf"]) for _, each in listed],
        "95% interval": [words.interval_text(each) for _, each in listed],
        "Where": [each["station"] or "" for _, each in listed],
        "Combination": [each["combination"] or "" for _, each in listed],
        "Position": [each["position"] or "" for _, each in listed],
    }
    note = "The probability that each member fails, whether or not others do, and where it most often does."
    note += " A member that is not listed adds next to nothing to Pf."
    if any(row["pf"] is None for row in rows):
        note += " The imprecise values are those that give the limit state its upper bound."
    of = f" in {rows[0]['limit_state']}" * (len(rows) == 1)
    at = f", at {words.option_text(rows[0])}" * bool(rows[0]["design"])
    return Table("members", f"Reliability of the members{of}{at}", words.lines_of(columns), note)


def beta_text(member: Fields) -> str:
    return "-inf" if member["beta"] is None else f"{member['beta']:.2f}"
