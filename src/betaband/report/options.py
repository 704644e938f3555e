"""Named options, side by side."""

from collections.abc import Mapping

from betaband.report import words
from betaband.report.summary import Fields, beta
from betaband.report.table import Table

_MOST_OPTIONS = 6  # columns on a page; the table of results names any number


def side_by_side(summary: Fields, units: Mapping[str, str]) -> Table | None:
    options = summary.get("options", {})
    if not 1 < len(options) <= _MOST_OPTIONS or not summary["results"]:
        return None
    lines = [["", *options]]
    for name in next(iter(options.values())):
        unit = f" ({units[name]})" if units.get(name) else ""
        lines.append([f"{name}{unit}", *(words.number(design[name], 6) for design in options.values())])
    rows = words.at_widest(words.worth_showing(summary["results"], len(summary["results"])))
    for name in dict.fromkeys(row["limit_state"] for row in rows):
        own = [row for row in rows if row["limit_state"] == name]
        if name != words.SYSTEM or own[0]["governs"] or own[0]["target"]:
            asked = f", target {beta(own[0]['target']):.3g}" if own[0]["target"] else ""
            lines.append([f"Beta of {name}{asked}", *map(_outcome, own)])
    for name in dict.fromkeys(life["limit_state"] for life in summary.get("service_life", [])):
        times = [life["first_missed"] for life in summary["service_life"] if life["limit_state"] == name]
        cells = ["not by the end" if time is None else words.number(time) for time in times]
        lines.append([f"Target of {name} first missed at", *cells])
    return Table("options", "The options, side by side", lines)


def _outcome(row: Fields) -> str:
    remark = words.TARGET[row["verdict"]["target"]] if row["converged"] else "not converged"
    return words.beta_text(row) + f" ({remark})" * bool(remark)
