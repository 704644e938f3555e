"""betaband check"""

from argparse import Namespace
from pathlib import Path
from typing import Any

from betaband.cli.terminal import printable


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("check", help="validate a study, and count its planned and cached runs")
    parser.add_argument("study", type=Path)
    parser.add_argument("--cache", type=Path, metavar="DIR", help="the evaluation cache (default: .betaband-cache)")
    parser.set_defaults(handler=handle)


def handle(arguments: Namespace) -> int:
    from betaband.backends import fingerprint
    from betaband.report.words import methods_text
    from betaband.runner.evaluator import Evaluator
    from betaband.runner.plan import DEFAULT_CACHE
    from betaband.setup.checks import cautions, check
    from betaband.setup.methods import methods
    from betaband.setup.points import planned_points
    from betaband.setup.setup import Setup
    from betaband.study.load import load_study

    setup = Setup(load_study(arguments.study))
    check(setup)
    print(f"{printable(str(arguments.study))} is valid.\n{methods_text(methods(setup))}")
    runs, cache = setup.planned_runs, arguments.cache or DEFAULT_CACHE
    if setup.model is None:
        print("0 runs planned, 0 cached: the limit states are formulas.")
    elif setup.surrogate is None:
        print("The model itself is simulated: the estimator picks its runs as it goes.")
    elif setup.backend.given is not None:
        print(f"0 runs planned: the table holds {runs:,}.")
    else:
        # The points are worked out only if there is something to look them up in: some designs are slow to import.
        known = (cache / fingerprint(setup.backend)).is_dir()
        cached = runs - int(Evaluator(setup.backend, cache).stored(planned_points(setup))[1].sum()) if known else 0
        print(f"{runs} runs planned, {cached} cached.")
        if setup.adaptive:
            print(f"Adaptive rounds follow, up to {setup.adaptive.budget(len(setup.varying))} runs in all.")
    for line in setup.backend.describe(setup.inputs.nominal()) if setup.model else []:
        print(printable(line))
    for notice in cautions(setup):
        print(f"warning: {notice.message}")
    return 0
