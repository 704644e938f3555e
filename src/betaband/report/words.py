"""Results in words and short numbers, for the terminal and the page alike."""

import math
import re

from betaband.report.summary import Fields, beta

SYSTEM = "system"  # as in the study's types, which the terminal must not wait for
TARGET = {None: "", "met": "met", "not_met": "NOT MET", "unproven": "unproven"}


def number(value: float | None, digits: int = 4) -> str:
    """A value to some significant digits, without an exponent where it is of an everyday size."""
    if value is None or math.isnan(value):
        return "unknown"
    rounded = float(f"{value:.{digits}g}") + 0.0
    text = f"{rounded:.{max(digits, 7) if abs(rounded) < 1e7 else digits}g}"
    return re.sub(r"e\+?(-?)0*", r"e\1", text)


def probability(value: float | None) -> str:
    if value is None:
        return "unknown"
    return (
        f"{value:g}" if value in (0, 1) else f"{value:#.3g}" if value >= 1e-3 else f"{value:.2e}".replace("e-0", "e-")
    )


def span(lower: str, upper: str) -> str:
    return lower if lower == upper else f"{lower} to {upper}"


def pf_text(row: Fields) -> str:
    return span(probability(row["pf_lower"]), probability(row["pf_upper"]))


def beta_text(row: Fields) -> str:
    def index(value: float | None, pf: float | None) -> str:
        return f"{value:.2f}" if value is not None else "unknown" if pf is None else "inf" if pf < 0.5 else "-inf"

    return span(index(row["beta_lower"], row["pf_upper"]), index(row["beta_upper"], row["pf_lower"]))


def interval_text(row: Fields) -> str:
    if row["ci_lower"] is None or row["ci_upper"] is None:
        return "none"
    return f"{probability(row['ci_lower'])} to {probability(row['ci_upper'])}"


def design_text(design: dict[str, float]) -> str:
    return ", ".join(f"{name} = {value:.5g}" for name, value in design.items())


def option_text(row: Fields) -> str:
    """A row's design, by its name if it has one."""
    return str(row.get("name") or design_text(row["design"]))


def with_names(entries: list[Fields], summary: Fields) -> list[Fields]:
    """Entries of summary.json that have a `design`, each with the name of its option as a row has it."""
    names = {frozenset(design.items()): name for name, design in summary.get("options", {}).items()}
    return [each | {"name": names[frozenset(each["design"].items())]} if names else each for each in entries]


def case_text(row: Fields, summary: Fields) -> str:
    """Which row this is, as in "of bending, at h = 0.4"."""
    names = limit_states(summary["results"])
    name = names[0] if len(names) == 1 else "the system" if row["limit_state"] == SYSTEM else row["limit_state"]
    places = [option_text(row), "" if row["alpha"] is None else f"the alpha level {row['alpha']:g}"]
    at = f", at {' and '.join(filter(None, places))}" if any(places) else ""
    return f"of {name}{at}{', at the upper bound of Pf' * (row['pf'] is None)}"


def case_columns(rows: list[Fields]) -> dict[str, list[str]]:
    return {
        "Limit state": [row["limit_state"] for row in rows],
        "Option" if all("name" in row for row in rows) else "Design": [option_text(row) for row in rows],
        "Alpha": ["" if row["alpha"] is None else f"{row['alpha']:g}" for row in rows],
    }


def lines_of(columns: dict[str, list[str]]) -> list[list[str]]:
    """A header and one line for each row, without the columns that would say nothing."""
    kept = [[title, *cells] for title, cells in columns.items() if any(cells)]
    return [list(line) for line in zip(*kept, strict=True)]


def result_lines(rows: list[Fields]) -> list[list[str]]:
    has_own_targets = len({row.get("target") for row in rows} - {None}) > 1
    columns = {
        "Pf": [pf_text(row) for row in rows],
        "Beta": [beta_text(row) for row in rows],
        "95% interval": [interval_text(row) for row in rows],
        "Target beta": [f"{beta(row['target']):.3g}" if has_own_targets and row["target"] else "" for row in rows],
        "Target": [TARGET[row.get("verdict", {}).get("target")] for row in rows],
        "Converged": [_convergence(row) for row in rows],
    }
    return lines_of(case_columns(rows) | columns)


def _convergence(row: Fields) -> str:
    qualified = {"use_upper_end": "yes; use the upper end", "approximation": "yes; approximate"}
    return qualified.get(row.get("verdict", {}).get("trust"), "yes") if row["converged"] else "NO"


def methods_text(methods: Fields, rows: list[Fields] | None = None) -> str:
    used = dict(methods)
    if used["reliability"] == "auto" and rows:
        used["reliability"] = " and ".join(dict.fromkeys(row["method"] for row in rows))
    return "; ".join(
        f"{key}: {used[key]}{' (chosen by betaband)' if key in methods['chosen'] else ''}"
        for key in ("sampling", "surrogate", "reliability")
        if key == "reliability" or used[key] != "none"
    )


def optimum_text(optimum: Fields) -> str:
    where = f"{design_text(optimum['design'])}, objective {number(optimum['objective'], 5)}"
    if ends := optimum.get("objective_ci"):
        where += f" (95% interval {number(ends[0], 5)} to {number(ends[1], 5)})"
    if not optimum["feasible"]:
        return f"No design meets the targets. The nearest: {where}."
    outcomes = {row["verdict"]["target"] for row in optimum["results"]} - {None}
    return f"The cheapest design{' that meets the targets' * (bool(outcomes) and 'not_met' not in outcomes)}: {where}."


def validation_text(errors: Fields) -> str:
    rms, largest, q2 = (
        "unknown" if errors[key] is None else format(errors[key], style)
        for key, style in (("rms", ".2g"), ("max", ".2g"), ("q2", ".6f"))
    )
    noise = f"; noise of {errors['noise']:.2g}" if errors.get("noise") and "noise" not in errors["kind"] else ""
    return f"{errors['kind']}{noise}; validation RMS error {rms}, largest {largest}, Q² {q2}"


def limit_states(rows: list[Fields]) -> list[str]:
    return [name for name in dict.fromkeys(row["limit_state"] for row in rows) if name != SYSTEM]


def governing(rows: list[Fields]) -> Fields:
    """The row that is furthest above its target. If none is above, the least safe of those with the strictest target.

    With no targets, it is the least safe of those that govern, or else of the system's. Unknown counts as least safe.
    """
    if targeted := [row for row in rows if row.get("target")]:
        return max(targeted, key=lambda row: (max(_danger(row)[0] / row["target"], 1), -row["target"], _danger(row)))
    deciding = [row for row in rows if row.get("governs")] or [row for row in rows if row["limit_state"] == SYSTEM]
    return max(deciding or rows, key=_danger)


def at_widest(rows: list[Fields]) -> list[Fields]:
    """Those at the lowest alpha level."""
    lowest = min((row["alpha"] or 0 for row in rows), default=0)
    return [row for row in rows if (row["alpha"] or 0) == lowest]


def alike(rows: list[Fields], row: Fields) -> list[Fields]:
    """Those of the same limit state, design and alpha level."""
    return [each for each in rows if all(each[key] == row[key] for key in ("limit_state", "design", "alpha"))]


def _danger(row: Fields) -> tuple[float, float]:
    return 2 if row["pf_upper"] is None else row["pf_upper"], -(row["alpha"] or 0)


def governing_row(summary: Fields) -> Fields | None:
    """The row that the report explains: the optimum's or the calibration's, if any. None without a limit state."""
    rows = (summary.get("optimum") or summary.get("calibration") or summary)["results"]
    return governing(rows) if rows else None


def worth_showing(rows: list[Fields], room: int) -> list[Fields]:
    """A single limit state goes by its own name. Without room, those that govern, or each limit state's worst."""
    names, system = limit_states(rows), [row for row in rows if row["limit_state"] == SYSTEM]
    if system and len(names) == 1:
        own = [row for row in rows if row["limit_state"] != SYSTEM]
        pairs = zip(own, system, strict=True)
        return [mode if mode.get("target") is not None else whole | {"limit_state": names[0]} for mode, whole in pairs]
    if len(rows) <= room:
        return rows
    if deciding := [row for row in rows if row.get("target") and row["limit_state"] != SYSTEM]:
        system = [row for row in rows if row in deciding or row["limit_state"] == SYSTEM] if system else []
    return system or [governing([row for row in rows if row["limit_state"] == name]) for name in names]
