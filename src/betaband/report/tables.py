"""The tables beyond that of Pf, for the terminal and the page alike. Each is None where it does not apply."""

from collections.abc import Mapping
from dataclasses import replace

from betaband.report import calibration, coarse, curve_tables, errors, members, options, words
from betaband.report.summary import Fields
from betaband.report.table import Table
from betaband.report.words import number

_LEADING = 4  # variables by which a region of failure is described
_IDLE = 0.005  # an alpha below this
_CURVES = curve_tables.service_life, curve_tables.over_time, curve_tables.fragility_fit, curve_tables.fragility


def tables(summary: Fields, room: int, units: Mapping[str, str] | None = None) -> list[Table]:
    """All that apply, each with at most `room` lines."""
    row, units = words.governing_row(summary), units or {}
    of_row = [design_values(summary, row, units), failure_regions(row), critical_places(row)] if row else []
    curves = [each(summary) for each in _CURVES]
    found = [
        options.side_by_side(summary, units),
        calibration.factors(summary),
        calibration.situations(summary),
        members.members(summary),
        *curves,
        evidence(summary),
        posterior(summary, units),
        quantiles(summary, units),
        *of_row,
        sensitivity(summary),
        coarse.own_results(summary),
        coarse.agreement(summary),
    ]
    return [cut(table, room) for table in found if table]


def cut(table: Table, room: int) -> Table:
    return replace(table, lines=table.lines[: room + 1], left_out=max(len(table.lines) - 1 - room, 0))


def design_values(summary: Fields, row: Fields, units: Mapping[str, str]) -> Table | None:
    if not (found := row.get("design_values")):
        return None
    values = dict(sorted(found.items(), key=lambda item: -abs(item[1]["alpha"] or 0)))
    columns = {
        "Variable": list(values),
        "Unit": [units.get(name, "") for name in values],
        "Design value": [number(each["value"]) for each in values.values()],
        "Alpha": [_fixed(each["alpha"], "+.3f") for each in values.values()],
        "Characteristic": [
            number(each["characteristic"]) if "characteristic" in each else "" for each in values.values()
        ],
        "Partial factor": [_partial_factor(each) for each in values.values()],
    }
    note = "The values at the most probable point of failure. Alpha is positive for a resistance."
    if any(columns["Partial factor"]):
        note += " The partial factors are those at this result's own beta, not at a target."
    if "governing_time" in row:
        note += f" They are those of one step, the likeliest for a first failure: at {row['governing_time']:g}."
    if "failure_regions" in row:
        note += " These are of the region of failure with the greatest share."
    return Table("design-values", f"Design values {words.case_text(row, summary)}", words.lines_of(columns), note)


def _partial_factor(values: Fields) -> str:
    """A variable that takes no part in this failure has none."""
    return _fixed(values.get("partial_factor"), ".3f") if abs(values["alpha"] or 0) >= _IDLE else ""


def failure_regions(row: Fields) -> Table | None:
    if not (regions := row.get("failure_regions")):
        return None

    def leading(values: Fields) -> str:
        names = sorted(values, key=lambda name: -abs(values[name]["alpha"] or 0))[:_LEADING]
        return ", ".join(f"{n} = {number(values[n]['value'])} ({_fixed(values[n]['alpha'], '+.2f')})" for n in names)

    columns = {
        "Share of Pf": [_share(region["share"]) for region in regions],
        "Beta": [_fixed(region["beta"], ".2f") for region in regions],
        "Leading design values (alpha)": [leading(region["design_values"]) for region in regions],
    }
    note = "The structure fails in several ways, each with a most probable point of its own. Check each."
    return Table("regions", "Regions of failure", words.lines_of(columns), note)


def critical_places(row: Fields) -> Table | None:
    if not (shares := row.get("critical")):
        return None
    columns = {"Place": list(shares), "Share of failures": [_share(share) for share in shares.values()]}
    return Table("critical", "Where it fails", words.lines_of(columns), "How often each place is the worst one.")


def evidence(summary: Fields) -> Table | None:
    if not summary.get("prior_results"):
        return None
    after = words.worth_showing(summary["results"], len(summary["results"]))
    before = words.worth_showing(summary["prior_results"], len(summary["results"]))
    columns = words.case_columns(after) | {
        "Pf before": [words.pf_text(row) + " (not converged)" * (not row["converged"]) for row in before],
        "Beta before": [words.beta_text(row) for row in before],
        "Pf after": [words.pf_text(row) for row in after],
        "Beta after": [words.beta_text(row) for row in after],
    }
    return Table("evidence", "Before and after the evidence", words.lines_of(columns))


def posterior(summary: Fields, units: Mapping[str, str]) -> Table | None:
    if not (rows := summary.get("posterior")):
        return None
    columns = {
        "Variable": [row["variable"] for row in rows],
        "Unit": [units.get(row["variable"], "") for row in rows],
        "Mean": [number(row["mean"]) for row in rows],
        "Std": [number(row["std"], 3) for row in rows],
    }
    return Table("posterior", "The variables, given the evidence", words.lines_of(columns))


def quantiles(summary: Fields, units: Mapping[str, str]) -> Table | None:
    if not (rows := summary.get("quantiles")):
        return None
    columns = {
        "Quantity": [row["name"] for row in rows],
        "Unit": [units.get(row["name"], "") for row in rows],
        "Design": [
            words.option_text(each) for each in words.with_names([{"design": r["design"]} for r in rows], summary)
        ],
        "Probability": [_level(row["probability"]) for row in rows],
        "Value": [words.span(number(row["value_lower"]), number(row["value_upper"])) for row in rows],
        "95% interval": [f"{_end(row['ci_lower'], '-inf')} to {_end(row['ci_upper'], 'inf')}" for row in rows],
        "Converged": ["yes" if row.get("converged", True) else "NO" for row in rows],
        "Sources of error": [errors.of_quantile(row) for row in rows],
    }
    return Table("quantiles", "Quantiles", words.lines_of(columns), "Each value is not exceeded with its probability.")


def sensitivity(summary: Fields) -> Table | None:
    if not (rows := sorted(summary.get("sensitivity", []), key=lambda row: -(row["total"] or 0))):
        return None

    def index(row: Fields, key: str) -> str:
        ends = [_fixed(end, ".2f") for end in row.get(f"{key}_ci") or ()]
        return _fixed(row[key], ".2f") + (f" ({' to '.join(ends)})" if ends and all(ends) else "")

    columns = {
        "Response": [row["response"] for row in rows],
        "Variable": [row["variable"] for row in rows],
        "Alone": [index(row, "first_order") for row in rows],
        "With interactions": [index(row, "total") for row in rows],
    }
    note = "First-order and total shares of the variance, with their 95% intervals."
    return Table("sobol", "Sobol indices", words.lines_of(columns), note)


def _fixed(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def _share(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}"


def _level(probability: float) -> str:
    return number(probability) if probability <= 0.999 else f"1 - {words.probability(1 - probability)}"


def _end(value: float | None, open_end: str) -> str:
    return open_end if value is None else number(value)
