"""betaband status"""

import json
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from betaband.cli.run import DOING
from betaband.cli.terminal import printable
from betaband.errors import InputError

if TYPE_CHECKING:
    from betaband.runner.status import Status


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("status", help="show how far a study has come, from another terminal")
    parser.add_argument("study", type=Path, help="the study file, or its output folder")
    parser.add_argument("--out", type=Path, metavar="DIR", help="as given to `betaband run`")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="needless: the run has noted its cache")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.set_defaults(handler=handle)


def handle(arguments: Namespace) -> int:
    from betaband.report.summary import read_summary, strict
    from betaband.runner.status import status

    if (out := _output_folder(arguments.study, arguments.out)) is None:
        print("This study has not been started here. If it was run with --out, give that folder here too.")
        return 0
    found = status(out)
    if arguments.json:
        print(json.dumps(strict(asdict(found)), indent=1))
        return 0
    doing = f": {DOING[found.stage]}" if found.state == "running" and found.stage else ""
    state = {"running": "is running", "stopped": "has stopped before its end", "finished": "has finished"}
    print(f"{printable(found.name)} {state[found.state]}{doing}.")
    print(f"Model runs: {found.done} done, {found.running} running, {found.failed} failed, {found.waiting} waiting.")
    if found.state == "finished":
        from betaband.cli.results import LONG_TABLE
        from betaband.cli.terminal import print_table
        from betaband.report import words

        print_table(words.result_lines(words.worth_showing(read_summary(out / "summary.json")["results"], LONG_TABLE)))
    else:
        print(_estimate(found))
        print(_time_left(found) if found.state == "running" else "`betaband run` goes on from here.")
    if found.error:
        print(*map(printable, f"It stopped with: {found.error}".splitlines()), sep="\n")
    return 0


def _output_folder(study: Path, out: Path | None) -> Path | None:
    """The study file is not read, since it may have been edited during the run."""
    from betaband.runner.plan import FROZEN, RESULTS
    from betaband.study.files import absolute

    if not study.exists():
        raise InputError(f"There is no {study}. Name a study file, or the output folder of its run.")
    if folder := out or (study if study.is_dir() else None):
        return folder if (folder / FROZEN).exists() else None
    plans = [*RESULTS.glob(f"*/{FROZEN}"), *Path().glob(f"*/{FROZEN}")]
    own = [path for path in plans if json.loads(path.read_bytes()).get("path") == str(absolute(study))]
    return max(own, key=lambda path: path.stat().st_mtime).parents[1] if own else None


def _estimate(found: "Status") -> str:
    if not (entry := found.estimate) or entry.get("pf") is None:
        return "There is no estimate of Pf yet."
    band = f", between {entry['lower']:.3g} and {entry['upper']:.3g}"
    return f"Estimate so far: Pf = {entry['pf']:.3g}{band}, after {entry['runs']} runs. It is not yet the result."


def _time_left(found: "Status") -> str:
    if found.seconds_left is None:
        return "The time left is not known until a run has ended."
    text = f"Time left: about {_duration(found.seconds_left)} for the runs asked for so far"
    if found.seconds_at_most is None:
        return f"{text}."
    return f"{text}, and {_duration(found.seconds_at_most)} if the rounds use their whole budget."


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
