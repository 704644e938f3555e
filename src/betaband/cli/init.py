"""betaband init"""

from argparse import Namespace
from pathlib import Path
from typing import Any

from betaband.cli.terminal import print_table


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("init", help="copy an example to start from into this folder")
    parser.add_argument("example", nargs="?", default="six_bar_truss", help="default: six_bar_truss")
    parser.add_argument("--list", action="store_true", help="list the examples")
    parser.set_defaults(handler=handle)


def handle(arguments: Namespace) -> int:
    from betaband.cli.examples import copy_example, titles

    if arguments.list:
        print_table([[name, title] for name, title in titles().items()])
        return 0
    written = copy_example(arguments.example, Path())
    print(*(f"Wrote {path}" for path in written), f"Next: betaband run {written[0]}", sep="\n")
    return 0
