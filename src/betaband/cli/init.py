"""betaband init"""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from betaband.cli.terminal import print_table, printable
from betaband.errors import InputError
from betaband.portable import system


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("init", help="start a study in this folder, from an example or a deck")
    parser.add_argument("example", nargs="?", default="six_bar_truss", help="default: six_bar_truss")
    parser.add_argument("--from", dest="deck", type=Path, metavar="DECK", help="write a study for this CalculiX deck")
    parser.add_argument("--list", action="store_true", help="list the examples")
    parser.set_defaults(handler=handle)


def handle(arguments: Namespace) -> int:
    from betaband.cli.examples import copy_example, titles

    if arguments.list:
        print_table([[name, title] for name, title in titles().items()])
        return 0
    if arguments.deck:
        from betaband.cli.from_deck import write_study
        from betaband.cli.other_inputs import pointer

        if advice := pointer(arguments.deck):
            raise InputError(advice)
        written, warnings = write_study(arguments.deck, Path())
        for warning in warnings:
            print(f"warning: {printable(warning)}", file=sys.stderr)
        print(*(f"Wrote {printable(str(path))}" for path in written), sep="\n")
        print("Its scatter and limit are placeholders. Give your own, then:")
        print(f"  betaband check {printable(system.quote(str(written[0])))}")
        return 0
    written = copy_example(arguments.example, Path())
    print(*(f"Wrote {path}" for path in written), f"Next: betaband run {written[0]}", sep="\n")
    return 0
