"""One run of the model, outside the workflow and the cache."""

import math
import shutil
from pathlib import Path
from tempfile import mkdtemp

import numpy as np

from betaband.columns import Columns, Runs, single
from betaband.errors import AnalysisError, InputError, suggest
from betaband.setup.setup import Setup
from betaband.study.yaml_reader import DECIMAL_COMMA, scalar


def nominal_point(setup: Setup, settings: list[str]) -> dict[str, float]:
    """The nominal point with NAME=VALUE settings. A mean that is a design variable follows its setting."""
    variables, given = setup.study.variables, {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.partition("="))
        if name not in variables:
            raise InputError(f"--set {setting}: '{name}' is not a variable. {suggest(name, variables)}")
        value = scalar(text)
        if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
            raise InputError(f"--set {setting}: write {name}=NUMBER.{f' {DECIMAL_COMMA}' if ',' in text else ''}")
        given[name] = float(value)
    nominal = setup.inputs.nominal({name: given[name] for name in given if name in setup.inputs.design})
    return {name: given.get(name, nominal[name]) for name in variables}


def run_once(setup: Setup, point: dict[str, float]) -> tuple[dict[str, float], dict[str, float]]:
    """The responses and the limit states."""
    responses = _responses(setup, point) if setup.model else {}
    margins = dict(zip(setup.study.limit_states, setup.problem().margins(single(point), responses)[0], strict=True))
    for name, margin in margins.items():
        if np.isnan(margin):
            raise AnalysisError(f"The limit state '{name}' is not a number here. Look for a root or log of a negative.")
    return {name: float(column[0]) for name, column in responses.items()}, {k: float(g) for k, g in margins.items()}


def _responses(setup: Setup, point: dict[str, float]) -> Columns:
    if setup.backend.given is not None:
        raise setup.study.error(["model"], "a table cannot make a new run. Use `betaband run` on it.")
    folder = Path(mkdtemp(prefix="betaband-eval-"))
    blocks = setup.backend.run(setup.model_points(single(point)), folder, setup.study.execution.threads)
    runs = Runs.join(list(blocks))
    if not (runs.failures and any(folder.iterdir())):
        shutil.rmtree(folder)
    if runs.failures:
        raise AnalysisError(f"The run failed: {runs.failures[0]}")
    return runs.responses


def write_vtu(setup: Setup, point: dict[str, float], path: Path) -> None:
    export = getattr(setup.backend, "export", None) if setup.model else None
    if export is None:
        raise setup.study.error(["model"], "--vtu needs a model with backend: frame.")
    export(point, path)
