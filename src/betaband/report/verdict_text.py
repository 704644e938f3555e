"""The verdict of summary.json in words, for the terminal and the page alike."""

from dataclasses import dataclass, replace
from typing import Literal

from betaband.report.errors import greatest
from betaband.report.summary import Fields, beta
from betaband.report.words import SYSTEM, probability

TRUST = {
    "trusted": "The number can be trusted",
    "reservations": "Converged, with reservations",
    "use_upper_end": "Use the upper end of the interval",
    "approximation": "An approximation without an error bar",
    "unreliable": "Do not rely on this result",
}
_SAID = {"met": "met by", "unproven": "unproven for", "not_met": "missed by"}  # the worst comes last


@dataclass(frozen=True)
class Statement:
    level: Literal["sound", "caution", "unsound"]
    headline: str
    reason: str


def governing_rows(summary: Fields) -> list[Fields]:
    chosen = (summary.get("optimum") or summary.get("calibration") or {}).get("results", [])
    return [row for row in (*summary["results"], *summary.get("worst_step", []), *chosen) if row["governs"]]


def on_trust(summary: Fields) -> Statement:
    statement, source = _trust(summary), greatest(governing_rows(summary))
    return replace(statement, reason=f"{statement.reason} {source}") if source else statement


def _trust(summary: Fields) -> Statement:
    trust = summary["verdict"]["trust"]
    if trust == "unreliable":
        return Statement("unsound", TRUST[trust], "It is not converged, and the warnings say why.")
    if trust != "trusted":
        reasons = {
            "approximation": "Nothing has checked this method here. Check it once with reliability: auto.",
            "use_upper_end": "In places the 95% interval reaches more than twice the estimate. Judge by its upper end.",
            "reservations": "Read the warnings and the table before using it.",
        }
        return Statement("caution", TRUST[trust], reasons[trust])
    reason = "The method converged."
    if excesses := [row["ci_upper"] / row["pf_upper"] - 1 for row in governing_rows(summary) if row["pf_upper"]]:
        reason += f" At 95% confidence Pf is at most {max(*excesses, 0.001):.1%} above the estimate."
    return Statement("sound", TRUST[trust], f"{reason} That holds for the model and inputs as given.")


def on_target(summary: Fields) -> Statement | None:
    """None if the study has no target."""
    if (outcome := summary["verdict"]["target"]) is None:
        return None
    rows = [row for row in governing_rows(summary) if row["target"] is not None]
    outcomes = [row["verdict"]["target"] for row in rows]
    reason = f"It asks for {_asked(rows, summary)}{', at the optimum' * ('optimum' in summary)}."
    if len(set(outcomes)) > 1:
        reason += f" {_by_outcome(rows)}"
    if outcome == "met":
        return Statement("sound", "The target is met", reason)
    if outcome == "not_met":
        in_part = len({row.get("name") for row in rows}) > 1 and "met" in _of_options(rows).values()
        return Statement("unsound", f"The target is not met{' by every option' * in_part}", reason)
    return Statement("caution", "The target is unproven", f"{reason} {_why_unproven(rows[outcomes.index('unproven')])}")


def _asked(rows: list[Fields], summary: Fields) -> str:
    def limit(row: Fields) -> str:
        return f"{probability(row['target'])}{' in each step' * (row in summary.get('worst_step', []))}"

    limits = {row["limit_state"]: (limit(row), beta(row["target"])) for row in rows}
    if len(set(limits.values())) == 1 and (SYSTEM in limits or len(limits) > 1):
        return f"a Pf of at most {limit(rows[0])}"
    listed = [f"{text} for {name} (beta {index:.3g})" for name, (text, index) in limits.items()]
    return f"a Pf of at most {_listing(listed)}"


def _by_outcome(rows: list[Fields]) -> str:
    """Options go by name, and other cases by number."""
    outcomes = [row["verdict"]["target"] for row in rows]
    if len({row.get("name") for row in rows} - {None}) < 2:
        met, missed, unproven = map(outcomes.count, ("met", "not_met", "unproven"))
        return f"Of {len(rows)} cases, it is met in {met}, missed in {missed} and unproven in {unproven}."
    worst = _of_options(rows)
    names = {each: [name for name in worst if worst[name] == each] for each in _SAID}
    return f"It is {'; '.join(f'{_SAID[each]} {_listing(own)}' for each, own in names.items() if own)}."


def _of_options(rows: list[Fields]) -> dict[str, str]:
    """The worst outcome of each option's rows."""
    return {row["name"]: each for each in _SAID for row in rows if "name" in row and row["verdict"]["target"] == each}


def _listing(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _why_unproven(row: Fields) -> str:
    if not row["converged"] or row["pf_upper"] is None:
        return "The result is not converged."
    if row["verdict"]["trust"] == "approximation":
        side = "meets" if row["pf_upper"] <= row["target"] else "misses"
        return f"The estimate {side} it, but rests on an approximation whose error is not known."
    if row["pf_lower"] <= row["target"] < row["pf_upper"]:
        return "It lies between the bounds that imprecise inputs or failed runs leave."
    return "It lies within the 95% interval, which more runs or samples would narrow."
