"""The verdict in words, for the terminal and the page alike."""

from dataclasses import dataclass
from typing import Literal

from betaband.reliability.verdict import attainment, trust
from betaband.report.summary import Fields
from betaband.report.words import probability


@dataclass(frozen=True)
class Verdict:
    level: Literal["sound", "caution", "unsound"]
    headline: str
    reason: str


def verdict(summary: Fields) -> Verdict:
    """How far the system's results can be trusted."""
    everything = [*summary["results"], *summary.get("optimum", {}).get("results", [])]
    rows = [row for row in everything if row["limit_state"] == "system"]
    level = trust(everything, warned=bool(summary["warnings"]))
    if level == "unreliable":
        return Verdict("unsound", "Do not rely on this result", "The method did not converge. See the warnings.")
    if level == "approximation":
        reason = "This method gives no estimate of its own error. Check it once with reliability: auto."
        return Verdict("caution", "An approximation without an error bar", reason)
    if level == "use_upper_end":
        reason = "In places the 95% interval reaches more than twice the estimate. Judge by its upper end."
        return Verdict("caution", "Use the upper end of the interval", reason)
    if level == "reservations":
        return Verdict("caution", "Converged, with reservations", "Read the warnings and the table before using it.")
    margin = max((row["ci_upper"] / row["pf_upper"] - 1 for row in rows if row["pf_upper"]), default=0.0)
    reason = f"The method converged, and at 95% confidence Pf is at most {max(margin, 0.001):.1%} above the estimate."
    return Verdict("sound", "The number can be trusted", f"{reason} That holds for the model and inputs as given.")


def safety(rows: list[Fields], target: float) -> Verdict:
    """Whether the system is safe enough. A design meets the target only if the whole of its interval does."""
    widest = min(row["alpha"] or 0 for row in rows)
    system = [row for row in rows if row["limit_state"] == "system" and (row["alpha"] or 0) == widest]
    attained = [attainment(row, target) for row in system]
    met, missed = attained.count("met"), attained.count("not_met")
    undecided = len(system) - met - missed
    reason = f"The target is a Pf of at most {probability(target)}."
    if len(system) > 1:
        reason += f" Of {len(system)} design points, it is met at {met}, missed at {missed} and open at {undecided}."
    if met == len(system):
        return Verdict("sound", "The target is met", reason)
    if missed == len(system):
        return Verdict(
            "unsound", "No design point meets the target" if system[0]["design"] else "The target is not met", reason
        )
    if met:
        return Verdict("caution", "The target is met by some designs only", reason)
    return Verdict(
        "caution",
        "No design point is shown to meet the target" if system[0]["design"] else "The target is not shown to be met",
        reason,
    )
