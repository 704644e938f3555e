"""betaband eval"""

import json
import math
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from betaband.cli.terminal import print_table, printable

if TYPE_CHECKING:
    from betaband.columns import Runs

_LISTED_VALUES = 12


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("eval", help="run the model once, at the nominal point")
    parser.add_argument("study", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="use this value instead")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--vtu", type=Path, metavar="FILE", help="write the results of a frame or a deck for ParaView")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="the evaluation cache (default: .betaband-cache)")
    parser.add_argument("--no-cache", action="store_true", help="make the run anew, and do not store it")
    parser.set_defaults(handler=handle)


def handle(arguments: Namespace) -> int:
    from betaband.report.summary import strict
    from betaband.runner.plan import DEFAULT_CACHE
    from betaband.setup.nominal import nominal_point, run_once
    from betaband.setup.setup import Setup
    from betaband.study.load import load_study

    setup = Setup(load_study(arguments.study))
    point = nominal_point(setup, arguments.set)
    cache = None if arguments.no_cache else arguments.cache or DEFAULT_CACHE
    runs, limit_states, notices = run_once(setup, point, arguments.vtu, cache)
    for notice in notices:
        print(f"warning: {printable(notice.message)}", file=sys.stderr)
    if any(column.max() == math.inf for column in runs.responses.values()):
        print("warning: The structure is unstable or has collapsed here, so it has no responses.", file=sys.stderr)
    if arguments.json:
        responses = {name: column[0] for name, column in runs.responses.items()}
        places = {name: runs.places[name] for name, value in responses.items() if value.ndim and name in runs.places}
        fields = {"responses": responses, "limit_states": limit_states} | ({"places": places} if places else {})
        print(json.dumps(strict(fields), indent=1))
        return 0
    lines = [["variable", name, f"{value:.8g}", ""] for name, value in point.items()]
    lines += [["response", *line] for name in runs.responses for line in _response_lines(runs, name)]
    lines += [["limit state", name, f"{g:.8g}", "fails" if g <= 0 else ""] for name, g in limit_states.items()]
    print_table(lines)
    return 0


def _response_lines(runs: "Runs", name: str) -> list[list[str]]:
    """Each has a name, a value and a remark. A long array is shown by its lowest and highest value."""
    from betaband.columns import place_of_extreme

    value, places = runs.responses[name][0], runs.places.get(name)
    if value.ndim == 0:
        parts = runs.parts.get(name)
        where = (
            places[place_of_extreme(parts.values, parts.extreme)[0]] if parts and places and value < math.inf else ""
        )
        return [[name, f"{value:.8g}", where and f"at {where}"]]
    ends = {int(value.argmin()): "lowest", int(value.argmax()): "highest"}
    shown = {at: f"{end} of {len(value):,}" for at, end in ends.items()}
    if len(value) <= _LISTED_VALUES:
        shown = dict.fromkeys(range(len(value)), "")
    return [
        [f"{name}[{at}]", f"{value[at]:.8g}", ", ".join(filter(None, [places[at] if places else "", remark]))]
        for at, remark in shown.items()
    ]
