"""The result with which a report opens: that of the optimum, of the whole range of designs, or of the one case."""

from dataclasses import dataclass

from betaband.report import calibration, words
from betaband.report.summary import Fields


@dataclass(frozen=True)
class Headline:
    figures: dict[str, str]
    """By their labels."""
    note: str


def headline(summary: Fields) -> Headline | None:
    """None if the study has no limit state."""
    if (worst := words.governing_row(summary)) is None:
        return None
    if found := summary.get("calibration"):
        figures = {f"Factor {name}": words.number(value) for name, value in found["factors"].items()}
        betas = words.beta_text(_envelope(calibration.of_system(found, "results")))
        return Headline(figures | {"Reliability index, beta": betas}, calibration.sentence(found))
    # Betas that have targets of their own cannot be compared, so the range is then that of one limit state.
    has_own_targets = len({row["target"] for row in summary["results"]} - {None}) > 1
    rows = [row for row in summary["results"] if not has_own_targets or row["limit_state"] == worst["limit_state"]]
    each_design = [] if "optimum" in summary else _worst_at_each_design(rows)
    shown, subject = _envelope(each_design) if len(each_design) > 1 else worst, _subject(worst, summary)
    if "optimum" in summary:
        kind = "optimum" if summary["optimum"]["feasible"] else "nearest design"
        note = f"For {subject}, at the {kind}: {words.design_text(worst['design'])}."
    elif len(each_design) > 1:
        subject = subject if len(words.limit_states(each_design)) < 2 else "the limit state that governs at each"
        kind = "options" if "options" in summary else "design points"
        note = f"The range over {len(each_design):,} {kind}, for {subject}."
        note += f" The least safe is {words.option_text(worst)}."
    else:
        note = f"For {subject}{', at ' * bool(worst['design'])}{words.option_text(worst)}."
    if summary.get("over_time"):
        note += " It is for failure at any time up to the end."
    if summary.get("prior_results"):
        note += " It takes the evidence into account."
    if worst["alpha"] is not None:
        note += f" The fuzzy inputs are cut at alpha = {worst['alpha']:g}."
    if worst["pf"] is None and worst["pf_upper"] is not None:
        note += " The bounds span what is not known; design for their unsafe end."
    figures = {"Failure probability, Pf": words.pf_text(shown), "Reliability index, beta": words.beta_text(shown)}
    return Headline(figures | ({"95% interval of Pf": words.interval_text(worst)} if shown is worst else {}), note)


def _subject(worst: Fields, summary: Fields) -> str:
    names = words.limit_states(summary["results"])
    if len(names) == 1:
        return f"the limit state {names[0]}"
    if worst["limit_state"] == words.SYSTEM:
        return f"the system of {len(names):,} limit states"
    return f"{worst['limit_state']}, which governs among {len(names):,} limit states"


def _worst_at_each_design(rows: list[Fields]) -> list[Fields]:
    by_design: dict[tuple[float, ...], list[Fields]] = {}
    for row in rows:
        by_design.setdefault(tuple(row["design"].values()), []).append(row)
    return [words.governing(own) for own in by_design.values()]


def _envelope(rows: list[Fields]) -> Fields:
    safest = min(rows, key=lambda row: 2 if row["pf_lower"] is None else row["pf_lower"])
    worst = max(rows, key=lambda row: 2 if row["pf_upper"] is None else row["pf_upper"])
    return worst | {"pf_lower": safest["pf_lower"], "beta_upper": safest["beta_upper"]}
