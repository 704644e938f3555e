"""betaband cache"""

import sys
import time
from argparse import SUPPRESS, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from betaband.cli.terminal import print_table, printable
from betaband.errors import InputError

if TYPE_CHECKING:
    from betaband.store.cache import ModelCache
    from betaband.store.inventory import Holding

_DAY = 86400
_MODEL = "a study file, or the start of a fingerprint that `list` shows"


def add_parser(commands: Any) -> None:
    parser = commands.add_parser("cache", help="list, export or prune the stored model runs")
    actions = parser.add_subparsers(dest="action", metavar="ACTION")
    listing = actions.add_parser("list", help="show the models and their runs (the default)")
    export = actions.add_parser("export", help="write all runs of one model as CSV")
    export.add_argument("model", nargs="?", help=f"{_MODEL}; needless if the cache holds one model")
    export.add_argument(
        "--out", type=Path, default=Path("cached-runs.csv"), metavar="FILE", help="default: %(default)s"
    )
    prune = actions.add_parser("prune", help="remove runs; with nothing chosen, only mend and merge files")
    prune.add_argument("models", nargs="*", metavar="model", help=_MODEL)
    prune.add_argument("--older-than", type=float, metavar="DAYS", help="only models unused for so long")
    prune.add_argument("--keep", nargs="+", default=[], metavar="MODEL", help="all models but these")
    prune.add_argument("--failed", action="store_true", help="only the failed runs and their folders")
    prune.add_argument("--output", action="store_true", help="only the kept output; the responses stay")
    prune.add_argument("--dry-run", "-n", action="store_true", help="say what would be removed")
    for each, action in ((parser, _list), (listing, _list), (export, _export), (prune, _prune)):
        unset = None if each is parser else SUPPRESS
        each.add_argument("--cache", type=Path, default=unset, metavar="DIR", help="default: .betaband-cache")
        each.set_defaults(handler=handle, act=action)


def handle(arguments: Namespace) -> int:
    from betaband.runner.plan import DEFAULT_CACHE
    from betaband.store.inventory import holdings

    root = arguments.cache or DEFAULT_CACHE
    if arguments.cache and not root.is_dir():
        raise InputError(f"{root} is no folder. Give --cache the folder that `betaband run` was given.")
    held = holdings(root)
    if not held and arguments.act is not _export:
        print(f"{printable(str(root))} holds no runs.")
        return 0
    arguments.act(held, arguments)
    for holding in held:
        for notice in holding.cache.notices:
            print(f"warning: {printable(notice.message)}", file=sys.stderr)
    return 0


def _list(held: list["Holding"], arguments: Namespace) -> None:
    rows = [
        [
            each.fingerprint[:12],
            each.label,
            str(each.runs),
            str(each.failed),
            f"{each.seconds:.1f}",
            f"{each.size / 1e6:.2f}",
            f"{each.output / 1e6:.2f}",
            time.strftime("%Y-%m-%d %H:%M", time.localtime(each.used)),
        ]
        for each in held
    ]
    print_table([["fingerprint", "model", "runs", "failed", "seconds", "MB", "MB of output", "last used"], *rows])


def _export(held: list["Holding"], arguments: Namespace) -> None:
    from betaband.columns import matrix, titles, write_csv

    model = arguments.model or ""
    if Path(model).is_file():
        cache = _cache_of_study(Path(model), arguments.cache)
    elif len(chosen := _named(held, model)) > 1:
        raise InputError(f"the cache holds {len(chosen)} models. Name one by {_MODEL}.")
    else:
        cache = chosen[0].cache if chosen else None
    if cache is None or not (runs := cache.everything()):
        raise InputError("the cache holds no runs of this model. `betaband cache list` shows what it has.")
    for notice in cache.notices if Path(model).is_file() else ():
        print(f"warning: {printable(notice.message)}", file=sys.stderr)
    columns = runs.points | dict(sorted(runs.responses.items()))
    rows = ([*values.tolist(), runs.failures.get(row)] for row, values in enumerate(matrix(columns, columns)))
    write_csv(arguments.out, [*titles(columns), "failure reason"], rows)
    print(f"Wrote {len(runs)} runs to {printable(str(arguments.out))}.")


def _prune(held: list["Holding"], arguments: Namespace) -> None:
    days = arguments.older_than
    if days is not None and not days >= 0:
        raise InputError("--older-than is a number of days, zero or more.")
    if not (arguments.models or arguments.keep or arguments.failed or arguments.output or days is not None):
        for holding in [] if arguments.dry_run else held:
            holding.tidy()
        print("No run was removed. Choose runs by model, or with --older-than, --keep, --failed or --output.")
        return
    named = [each for model in arguments.models or [""] for each in _named(held, model)]
    kept = [each for model in arguments.keep for each in _named(held, model)]
    chosen = [each for each in held if each in named and each not in kept]
    chosen = [each for each in chosen if days is None or time.time() - each.used >= days * _DAY]
    if not arguments.dry_run and (arguments.output or not arguments.failed):
        from betaband.store.steps import remove_steps

        # A model that is named is out of date, and so are its steps. Otherwise those of the other models stay.
        staying = kept if arguments.models else [each for each in held if each not in chosen]
        steps = {name for each in chosen for name in each.cache.steps}
        steps -= {name for each in staying for name in each.cache.steps}
        remove_steps(held[0].cache.folder.parent, steps, only_records=arguments.output)
    for holding in [] if arguments.dry_run else chosen:
        if arguments.failed:
            holding.cache.forget_failures()
        if arguments.output:
            holding.cache.output.remove()
        if not (arguments.failed or arguments.output):
            holding.remove()
    gone = [f"{sum(each.output for each in chosen) / 1e6:.2f} MB of kept output"] if arguments.output else []
    if arguments.failed or not arguments.output:
        gone.append(f"{sum(each.failed if arguments.failed else each.runs for each in chosen)} run(s)")
    print(f"{'Would remove' if arguments.dry_run else 'Removed'} {' and '.join(gone)} of {len(chosen)} model(s).")


def _cache_of_study(path: Path, root: Path | None) -> "ModelCache | None":
    from betaband.evaluation.rereading import open_cache
    from betaband.runner.plan import DEFAULT_CACHE
    from betaband.setup.setup import Setup
    from betaband.study.load import load_study

    study = load_study(path)
    return open_cache(Setup(study).backend, root or DEFAULT_CACHE) if study.model else None


def _named(held: list["Holding"], model: str) -> list["Holding"]:
    """The one model that `model` names, or all if it is empty. A study names the folders of every release."""
    if Path(model).is_file():
        cache = _cache_of_study(Path(model), held[0].cache.folder.parent)
        return [each for each in held if cache and each.fingerprint in [folder.name for folder in cache.folders]]
    found = [each for each in held if each.fingerprint.startswith(model)]
    if model and len(found) != 1:
        raise InputError(
            f"'{model}' is no study file, and starts {len(found)} fingerprints. See `betaband cache list`."
        )
    return found
