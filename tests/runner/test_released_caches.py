"""Caches that releases wrote. Nothing in tests/release/ may be changed or made again."""

import shutil

import numpy as np
import pytest

from betaband.cli import main
from betaband.evaluation.evaluator import Evaluator
from betaband.setup.setup import Setup
from betaband.store.inventory import holdings
from betaband.study.load import load_study

POINTS = {"x": np.array([1, 2.5, 3])}


def stored(lab, cache, study, old="", new=""):
    samples = lab.project.root / "tests/release/cache-formats"
    if not lab.cache.exists():
        shutil.copytree(samples / cache, lab.cache)
    path = lab.project.write("study.yaml", (samples / study).read_text().replace(old, new))
    evaluator = Evaluator(Setup(load_study(path)).backend, lab.cache)
    runs, missing = evaluator.known(POINTS)
    evaluator.compact()
    assert not missing.any() and not evaluator.notices
    return runs


@pytest.mark.parametrize("cache", ["format-1", "format-2"])
def test_a_program_s_runs_serve_under_new_names_too(lab, cache):
    runs = stored(lab, cache, "command.yaml")
    assert runs.responses["top"][:2].tolist() == [2, 2.5] and "diverged" in runs.failures[2]
    assert stored(lab, cache, "command.yaml", "  last:", "  end:").responses["end"][:2].tolist() == [1, 2.5]


def test_format_2_keeps_parts_and_output(lab):
    runs = stored(lab, "format-2", "command.yaml", r"'u (\S+)', match: last", r"'v (\S+)'")
    assert runs.parts["top"].values[:2].tolist() == [[2, 1], [2, 2.5]] and runs.responses["last"][0] == 5


def test_a_study_names_its_released_runs_for_pruning(lab):
    assert stored(lab, "format-1", "formula.yaml").responses["y"].tolist() == [4, 12.25, 16]
    assert main(["cache", "prune", "--keep", "study.yaml"]) == 0
    assert [each.label for each in holdings(lab.cache)] == ["formula"]
    assert main(["cache", "prune", "study.yaml"]) == 0 and not holdings(lab.cache)
