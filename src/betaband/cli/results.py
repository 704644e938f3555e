"""A study's results, as the terminal shows them."""

from pathlib import Path
from typing import Any

from betaband.cli.terminal import print_table, printable
from betaband.errors import CACHE_MARK
from betaband.report import calibration, tables, verdict_text, words

LONG_TABLE = 40  # rows above which only the system's are printed
FURTHER_ROWS = 12  # of each other table


def print_results(summary: dict[str, Any], new: int, cached: int, notices: list[str], out: Path, cache: str) -> None:
    """`new` and `cached` count model runs. `notices` are those about the machine, which summary.json leaves out."""
    rows, evaluations = summary["results"], summary["evaluations"]
    print(f"\n{printable(summary['study'])}\n{words.methods_text(summary['methods'], rows)}\n")
    if "optimum" in summary:
        print(words.optimum_text(summary["optimum"]))
        print_table(words.result_lines(words.worth_showing(summary["optimum"]["results"], LONG_TABLE)))
        print()
    if "calibration" in summary:
        print(f"{printable(calibration.sentence(summary['calibration']))}\n")
    if rows and ("calibration" not in summary or any(r["target"] or r["design"] != rows[0]["design"] for r in rows)):
        print("At the design points, or else the middle of the ranges:\n" * ("optimum" in summary), end="")
        print_table(words.result_lines(words.worth_showing(rows, LONG_TABLE)))
        print()
    for table in tables.tables(summary, FURTHER_ROWS):
        print(f"{printable(table.title)}:")
        print_table(table.lines)
        print(f"And {table.left_out:,} more, in summary.json.\n" if table.left_out else "")
    for name, errors in summary.get("validation", {}).items():
        print(f"Surrogate of {printable(name)}: {words.validation_text(errors)}")
    print(f"Model runs: {new} new, {cached} cached, {evaluations['failed']} of them failed.")
    if "coarse" in evaluations:
        print(f"Coarse model runs: {evaluations['coarse']}.")
    for hint in summary.get("hints", []):
        print(f"hint: {printable(hint)}")
    for message in [*(warning["message"] for warning in summary["warnings"]), *notices]:
        print(f"warning: {printable(message.replace(CACHE_MARK, cache))}")
    if on_target := verdict_text.on_target(summary):
        print(f"{on_target.headline}. {on_target.reason}")
    verdict = verdict_text.on_trust(summary)
    print(f"{verdict.headline}. {verdict.reason}")
    # A flag such as --until stops short of the report, and may leave that of an earlier result.
    if (page := out / "report.html").exists() and page.stat().st_mtime >= (out / "summary.json").stat().st_mtime:
        print(f"Report: {printable(str(page))}")
