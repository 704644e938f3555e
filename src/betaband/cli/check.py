"""betaband check"""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from betaband.cli.terminal import printable

if TYPE_CHECKING:
    from betaband.setup.setup import Setup


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("check", help="validate a study, and count its planned and cached runs")
    parser.add_argument("study", type=Path)
    parser.add_argument("--cache", type=Path, metavar="DIR", help="the evaluation cache (default: .betaband-cache)")
    parser.set_defaults(handler=handle)


def handle(arguments: Namespace) -> int:
    from betaband.cli import savings
    from betaband.evaluation.rereading import keep_steps
    from betaband.report import variables
    from betaband.report.words import methods_text
    from betaband.runner.plan import DEFAULT_CACHE
    from betaband.setup.batches import misfit
    from betaband.setup.checks import cautions, check
    from betaband.setup.fields import describe_points
    from betaband.setup.input_warnings import hints
    from betaband.setup.methods import methods
    from betaband.setup.points import advice
    from betaband.setup.setup import Setup
    from betaband.study.load import load_study

    setup = Setup(load_study(arguments.study))
    cache = arguments.cache or DEFAULT_CACHE
    for backend in setup.backends:
        keep_steps(backend, cache)
    check(setup)
    print(f"{printable(str(arguments.study))} is valid.\n{methods_text(methods(setup))}")
    runs = setup.planned_runs
    if setup.model is None:
        print("0 runs planned, 0 cached: the limit states are formulas.")
    elif setup.surrogate is None:
        print("The model itself is simulated: the estimator picks its runs as it goes.")
        _tell_of_repeats(setup, cache)
    elif setup.backend.given is not None:
        print(f"0 runs planned: the table holds {runs:,}.")
    else:
        print(f"{runs} runs planned, {_cached(setup, cache)} cached.")
        _tell_of_repeats(setup, cache)
        if setup.adaptive:
            print(f"Adaptive rounds follow, up to {setup.adaptive.budget(len(setup.varying))} runs in all.")
    for line in savings.lines(setup, cache):
        print(printable(line))
    for line in variables.lines(setup.study, setup.inputs):
        print(printable(line))
    for line in describe_points(setup.inputs.fields):
        print(printable(line))
    for line in setup.backend.describe(setup.inputs.nominal()) if setup.model else []:
        print(printable(line))
    is_quick = setup.model and (setup.cost == "costly" or setup.backend.given is not None)  # others would be solved
    of_model = setup.backend.cautions(setup.inputs.nominal()) if is_quick else []
    for notice in [*cautions(setup), *of_model, *advice(setup)]:
        print(f"warning: {printable(notice.message)}")
    if setup.model and setup.cost != "free" and setup.backend.given is None:
        timeout = getattr(setup.model.options, "timeout", None)
        if late := misfit(runs, setup.cost, setup.study.execution.model_dump(), timeout):
            print(f"warning: {late}")
    for hint in hints(setup):
        print(f"hint: {hint}")
    return 0


def _cached(setup: "Setup", cache: Path) -> int:
    from betaband.evaluation.rereading import open_cache, unsolved
    from betaband.setup.points import planned_points

    # The points are worked out only if there is something to look them up in: some designs are slow to import.
    stored = open_cache(setup.backend, cache)
    if not any(folder.is_dir() for folder in stored.folders):
        return 0
    points = setup.model_points(planned_points(setup))
    return setup.planned_runs - int(unsolved(setup.backend, stored, points).sum())


def _tell_of_repeats(setup: "Setup", cache: Path) -> None:
    """Later rounds pick their points as they go, so this looks at all runs of the model."""
    from betaband.evaluation.rereading import open_cache, unserved

    count, total, names = unserved(setup.backend, open_cache(setup.backend, cache))
    if count:
        print(
            f"{count} of this model's {total} cached runs must be made again if they are needed: their kept output "
            f"does not give {', '.join(names)}. See execution.keep."
        )
