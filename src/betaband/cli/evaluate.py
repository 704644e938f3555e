"""betaband eval"""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from betaband.cli.terminal import print_table


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("eval", help="run the model once, at the nominal point")
    parser.add_argument("study", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="use this value instead")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--vtu", type=Path, metavar="FILE", help="write a frame's shape, forces and hinges for ParaView"
    )
    parser.set_defaults(handler=handle)


def handle(arguments: Namespace) -> int:
    from betaband.report.summary import strict
    from betaband.setup.nominal import nominal_point, run_once, write_vtu
    from betaband.setup.setup import Setup
    from betaband.study.load import load_study

    setup = Setup(load_study(arguments.study))
    point = nominal_point(setup, arguments.set)
    responses, limit_states = run_once(setup, point)
    if arguments.vtu:
        write_vtu(setup, point, arguments.vtu)
    if arguments.json:
        print(json.dumps(strict({"responses": responses, "limit_states": limit_states}), indent=1))
        return 0
    groups = {"variable": point, "response": responses, "limit state": limit_states}
    print_table(
        [
            [kind, name, f"{value:.8g}", "fails" if group is limit_states and value <= 0 else ""]
            for kind, group in groups.items()
            for name, value in group.items()
        ]
    )
    return 0
