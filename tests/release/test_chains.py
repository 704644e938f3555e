"""Stored runs of programs and of tool chains. The files in v3/chains are never made again."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from betaband.backends.chain.step import Step
from betaband.evaluation.evaluator import Evaluator
from betaband.setup.setup import Setup
from betaband.study.load import load_study


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(Path(__file__).parent / "v3/chains", tmp_path / "chains"))


@pytest.fixture
def started(monkeypatch):
    """The titles of the steps that run; the solver's is empty."""
    titles, run = [], Step.run
    monkeypatch.setattr(Step, "run", lambda step, *more: titles.append(step.title) or run(step, *more))
    return titles


def responses(folder, name, edit=("", "")):
    (study := folder / f"{name}.yaml").write_text(study.read_text().replace(*edit))
    evaluator = Evaluator(Setup(load_study(study)).backend, folder / f"{name}-cache")
    return evaluator.run({"x": np.array([1.0, 2.0])}).responses["y"].tolist(), [each.code for each in evaluator.notices]


def test_released_runs_serve_a_program_until_its_module_changes(folder, started):
    os.utime(folder / "section.py", (0, 0))
    assert responses(folder, "program") == ([3, 6], [])
    assert responses(folder, "program", (r"\S+", r"^\d")) == ([3, 6], []) and not started
    (folder / "section.py").write_text("K = 4\n")
    assert responses(folder, "program") == ([4, 8], []) and len(started) == 2


def test_a_module_that_is_newer_than_released_runs_is_warned_of(folder):
    (folder / "section.py").write_text("K = 3\n")
    assert responses(folder, "program") == ([3, 6], ["runs_may_be_stale"])


def test_a_column_that_was_taken_for_a_title_is_read_again(folder, started):
    assert responses(folder, "recorder") == ([1.5, 2.5], []) and not started


def test_stored_steps_serve_a_changed_extractor(folder, started):
    assert responses(folder, "steps") == ([1, 2], []) and not started
    assert responses(folder, "steps", ("column: 1", "column: 2"))[0] == [3, 3] and not started
    assert responses(folder, "steps", ("cat job.out;", "tr 3 5 < job.out;"))[0] == [5, 5]
    assert started == ["step 1 after the solver (shell)"] * 2
