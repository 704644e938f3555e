"""Results in words and short numbers, for the terminal and the page alike."""

from betaband.report.summary import Fields


def probability(value: float | None) -> str:
    if value is None:
        return "unknown"
    return (
        f"{value:g}" if value in (0, 1) else f"{value:#.3g}" if value >= 1e-3 else f"{value:.2e}".replace("e-0", "e-")
    )


def _span(lower: str, upper: str) -> str:
    return lower if lower == upper else f"{lower} to {upper}"


def pf_text(row: Fields) -> str:
    return _span(probability(row["pf_lower"]), probability(row["pf_upper"]))


def beta_text(row: Fields) -> str:
    def index(value: float | None, pf: float | None) -> str:
        return f"{value:.2f}" if value is not None else "unknown" if pf is None else "inf" if pf < 0.5 else "-inf"

    return _span(index(row["beta_lower"], row["pf_upper"]), index(row["beta_upper"], row["pf_lower"]))


def interval_text(row: Fields) -> str:
    if row["ci_lower"] is None or row["ci_upper"] is None:
        return "none"
    return f"{probability(row['ci_lower'])} to {probability(row['ci_upper'])}"


def design_text(design: dict[str, float]) -> str:
    return ", ".join(f"{name} = {value:.5g}" for name, value in design.items())


def result_lines(rows: list[Fields]) -> list[list[str]]:
    """A header and one line for each row, without the columns that would say nothing."""
    columns = {
        "Limit state": [row["limit_state"] for row in rows],
        "Design": [design_text(row["design"]) for row in rows],
        "Alpha": ["" if row["alpha"] is None else f"{row['alpha']:g}" for row in rows],
        "Pf": [pf_text(row) for row in rows],
        "Beta": [beta_text(row) for row in rows],
        "95% interval": [interval_text(row) for row in rows],
        "Converged": ["yes" if row["converged"] else "NO" for row in rows],
    }
    kept = [[title, *cells] for title, cells in columns.items() if any(cells)]
    return [list(line) for line in zip(*kept, strict=True)]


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
    where = f"{design_text(optimum['design'])}, objective {optimum['objective']:.5g}"
    return (
        f"The cheapest design that meets the targets: {where}."
        if optimum["feasible"]
        else (f"No design meets the targets. The nearest: {where}.")
    )


def validation_text(errors: Fields) -> str:
    rms, largest, q2 = (
        "unknown" if errors[key] is None else format(errors[key], style)
        for key, style in (("rms", ".2g"), ("max", ".2g"), ("q2", ".6f"))
    )
    return f"{errors['kind']}; validation RMS error {rms}, largest {largest}, Q² {q2}"


def governing(rows: list[Fields]) -> Fields:
    """The system's row with the greatest upper bound; one that is unknown counts as greatest."""
    system = [row for row in rows if row["limit_state"] == "system"]
    return max(system, key=lambda row: (2 if row["pf_upper"] is None else row["pf_upper"], -(row["alpha"] or 0)))


def worth_showing(rows: list[Fields], room: int) -> list[Fields]:
    """The system's rows alone, if the one limit state only repeats them or there is no room for more."""
    lone = len({row["limit_state"] for row in rows}) == 2
    return [row for row in rows if row["limit_state"] == "system" or not (lone or len(rows) > room)]
