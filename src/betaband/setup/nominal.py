"""One run of the model, outside the workflow."""

import shutil
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple

import numpy as np

from betaband.backends.base import Backend
from betaband.backends.fields import WithFields
from betaband.columns import Notice, Runs, single
from betaband.errors import AnalysisError
from betaband.evaluation.evaluator import Evaluator
from betaband.evaluation.rereading import keep_steps
from betaband.reliability.problem import margin_of
from betaband.setup.input_warnings import input_warnings
from betaband.setup.setup import Setup
from betaband.study.settings import parse_settings
from betaband.uncertainty.inputs import Inputs


def nominal_point(setup: Setup, settings: list[str]) -> dict[str, float]:
    """The nominal point with NAME=VALUE settings. A mean that is a design variable follows its setting.

    A field has one value at all its places.
    """
    variables = setup.declared.variables
    given = parse_settings(settings, variables)
    nominal = Inputs(setup.declared).nominal({name: given[name] for name in given if name in setup.inputs.design})
    return {name: given.get(name, nominal[name]) for name in variables}


class SingleRun(NamedTuple):
    runs: Runs
    limit_states: dict[str, float]
    notices: list[Notice]


def run_once(setup: Setup, point: dict[str, float], vtu: Path | None = None, cache: Path | None = None) -> SingleRun:
    """With `vtu`, the model's results are also written to that file. With `cache`, a run is paid for once."""
    backend = setup.backend if setup.model else None
    if vtu is not None and (backend is None or "results" not in backend.shows):
        raise setup.study.error(["model"], "--vtu needs a model with backend: frame or calculix.")
    runs, notices = Runs(single(point), {}), input_warnings(setup)
    if backend is not None:
        if cache is not None:
            keep_steps(backend, cache)
        backend.check(point)
        # A solver's results are written by the run that gives the responses; a frame is solved again in no time.
        runs = _run(setup, backend.exporting(vtu) if vtu else backend, point, cache, notices)
        if vtu:
            backend.export(point, vtu)
        notices += backend.cautions(point) + backend.review(runs.outputs.values())
    values = single(point) | {n: np.full((1, len(field.sites)), point[n]) for n, field in setup.inputs.fields.items()}
    margins = {name: margin_of(g, values, runs.responses)[0] for name, g in setup.declared.limit_states.items()}
    for name, margin in margins.items():
        if np.isnan(margin):
            raise AnalysisError(f"The limit state '{name}' is not a number here. Look for a root or log of a negative.")
    return SingleRun(runs, {name: float(margin) for name, margin in margins.items()}, notices)


def _run(setup: Setup, backend: Backend, point: dict[str, float], cache: Path | None, notices: list[Notice]) -> Runs:
    if backend.given is not None:
        raise setup.study.error(["model"], "a table cannot make a new run. Use `betaband run` on it.")
    columns = single(point) if isinstance(backend, WithFields) else setup.model_points(single(point))
    # A field that has one value everywhere is no point of its terms, under which runs are cached.
    if cache is not None and backend.cost != "free" and not isinstance(backend, WithFields):
        evaluator = Evaluator(setup.backend, cache, setup.study.execution)
        runs = evaluator.once(columns, None if backend is setup.backend else backend)
        notices += evaluator.notices
    else:
        folder = Path(mkdtemp(prefix="betaband-eval-"))
        runs = Runs.join(list(backend.run(columns, folder, setup.study.execution.threads)))
        if not (runs.failures and any(folder.iterdir())):
            shutil.rmtree(folder)
    if runs.failures:
        raise AnalysisError(f"The run failed: {runs.failures[0]}")
    return runs
