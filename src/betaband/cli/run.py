"""betaband run"""

import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from betaband.runner.progress import Progress

DOING = {
    "plan": "planning",
    "sample": "choosing points",
    "evaluate": "running the model",
    "gather": "running the model",
    "propose": "choosing and making further runs",
    "train": "training the surrogate",
    "estimate": "estimating Pf",
    "report": "writing the report",
}


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "run",
        help="run a study and print its results",
        epilog="Any other flag goes to Snakemake, such as -n, --dag or --jobs 50. Put those after the study.",
        allow_abbrev=False,
    )
    parser.add_argument("study", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="hold a variable at a value")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where the results go (default: results/<name>)")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="the evaluation cache (default: .betaband-cache)")
    parser.add_argument("--cores", "-c", metavar="N", help="cores to use (default: all)")
    parser.add_argument("--profile", metavar="DIR", help="a Snakemake profile, or 'slurm' for the shipped one")
    parser.add_argument("--retry-failed", action="store_true", help="run again the points whose runs failed")
    parser.add_argument("--verbose", "-v", action="store_true", help="show Snakemake's own log")
    parser.set_defaults(handler=handle)


def handle(arguments: Namespace) -> int:
    from betaband.cli.results import print_results
    from betaband.report.summary import read_summary
    from betaband.runner.launch import Launch, only_looks
    from betaband.runner.used_runs import cached_runs, reuse_hint

    flags = [*(["--cores", arguments.cores] if arguments.cores else []), *arguments.snakemake]
    launch = Launch(arguments.study, arguments.out, arguments.cache, arguments.profile, flags, _text(arguments))
    if only_looks(flags):
        return launch.look()
    if hint := reuse_hint(launch.plan, launch.out):
        print(f"hint: {hint}", file=sys.stderr)
    status = _StatusLine(launch.plan.runs if "learn" not in launch.plan.digests else 0)
    try:
        progress = launch.run(arguments.retry_failed, arguments.verbose, None if arguments.verbose else status.show)
    finally:
        status.clear()
    if launch.finished:
        summary = read_summary(launch.out / "summary.json")
        cached = cached_runs(launch.plan, launch.out, progress.made())
        print_results(summary, progress.new_runs, cached, progress.notices, launch.out, launch.plan.cache)
    else:
        print(f"Stopped as asked, after {progress.new_runs} new runs.")
    return 0


def _text(arguments: Namespace) -> str | None:
    """The study's text, if it is not that of its file."""
    if not arguments.set:
        return None
    from betaband.study.load import load_study
    from betaband.study.settings import with_settings

    return with_settings(load_study(arguments.study), arguments.set)


class _StatusLine:
    """Rewritten in place on a terminal; in a log, a new line for each stage and every half minute."""

    def __init__(self, planned: int) -> None:
        self.planned = planned
        self.live = sys.stderr.isatty()
        self.started = self.shown = time.monotonic()
        self.seen: set[str] = set()

    def show(self, progress: "Progress") -> None:
        if progress.stage is None:
            return
        doing, now = DOING[progress.stage], time.monotonic()
        planned = f" of {self.planned} planned" if self.planned and progress.stage == "evaluate" else ""
        runs = f" ({progress.new_runs}{planned} made)" if progress.new_runs else ""
        line = f"[{now - self.started:4.0f} s] {doing}{runs}"
        if self.live:
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
        elif doing not in self.seen or now - self.shown > 30:
            print(line, file=sys.stderr, flush=True)
            self.seen.add(doing)
            self.shown = now

    def clear(self) -> None:
        if self.live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
