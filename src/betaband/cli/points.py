"""betaband points"""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from betaband.errors import InputError

if TYPE_CHECKING:
    from betaband.columns import Columns
    from betaband.study.types import Study


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("points", help="export the planned points as CSV, to be run elsewhere")
    parser.add_argument("study", type=Path)
    parser.add_argument("--out", type=Path, default=Path("points.csv"), metavar="FILE", help="default: points.csv")
    parser.add_argument("--next", action="store_true", help="export the further runs that would settle the result")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="with --next, where a solver's runs are cached")
    parser.set_defaults(handler=handle)


def handle(arguments: Namespace) -> int:
    from betaband.columns import length, write_csv
    from betaband.setup.points import exported_points
    from betaband.study.load import load_study

    study = load_study(arguments.study)
    if arguments.out.exists():
        raise InputError(f"{arguments.out} exists, and may hold results. Move it, or name another file with --out.")
    points = _next_points(study, arguments.cache) if arguments.next else exported_points(study)
    if not length(points):
        print("No further run was found that would change the result.")
        return 0
    write_csv(arguments.out, list(points), zip(*(column.tolist() for column in points.values()), strict=True))
    then = "add the rows to the table" if arguments.next else "read it as a table"
    print(f"Wrote {length(points)} points to {arguments.out}. Add a column for each response, and {then}.")
    return 0


def _next_points(study: "Study", cache: Path | None) -> "Columns":
    from betaband.evaluation.evaluator import Evaluator
    from betaband.runner.plan import DEFAULT_CACHE
    from betaband.setup.checks import check
    from betaband.setup.points import next_points, planned_points
    from betaband.setup.setup import Setup

    check(setup := Setup(study))
    if setup.surrogate is None or setup.adaptive:
        message = "--next serves a table or a fixed design with a surrogate. This study picks its own runs as it goes."
        raise study.error(["model"], message)
    if (runs := setup.backend.given) is None:
        runs, missing = Evaluator(setup.backend, cache or DEFAULT_CACHE).stored(planned_points(setup))
        if missing.any():
            raise study.error(["sampling"], f"{missing.sum()} planned runs are not in the cache. Run the study first.")
    return next_points(setup, runs)
