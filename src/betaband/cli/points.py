"""betaband points"""

from argparse import Namespace
from pathlib import Path
from typing import Any


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("points", help="export the planned points as CSV, to be run elsewhere")
    parser.add_argument("study", type=Path)
    parser.add_argument("--out", type=Path, default=Path("points.csv"), metavar="FILE", help="default: points.csv")
    parser.set_defaults(handler=handle)


def handle(arguments: Namespace) -> int:
    from betaband.columns import length, write_csv
    from betaband.errors import InputError
    from betaband.setup.points import exported_points
    from betaband.study.load import load_study

    points = exported_points(load_study(arguments.study))
    if arguments.out.exists():
        raise InputError(f"{arguments.out} exists, and may hold results. Move it, or name another file with --out.")
    write_csv(arguments.out, list(points), zip(*(column.tolist() for column in points.values()), strict=True))
    print(f"Wrote {length(points)} points to {arguments.out}. Add a column for each response; read it as a table.")
    return 0
