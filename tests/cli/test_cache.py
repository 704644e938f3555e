import csv
import os
import time

import numpy as np
import pytest

from betaband.cli import main
from betaband.columns import Runs
from betaband.evaluation.evaluator import Evaluator
from betaband.setup.setup import Setup
from betaband.store.cache import ModelCache
from betaband.store.inventory import holdings
from betaband.study.load import load_study

OTHER = "a" * 24


@pytest.fixture
def cache(project, monkeypatch):
    """Three runs of study.yaml, one of them failed; one failed run of a model last used ten days ago."""
    monkeypatch.chdir(project.folder)
    root = project.folder / ".betaband-cache"
    model = project.counted_model("1 / x", "x")
    study = {"variables": {"x": {"interval": [0, 4]}}, "model": model, "limit_states": {"g": "y"}}
    Evaluator(Setup(load_study(project.write("study.yaml", study))).backend, root).run({"x": np.array([3.0, 0, 4])})
    ModelCache(root / OTHER, "old").add(Runs({"x": np.ones(1)}, {"y": np.full(1, np.nan)}, {0: "=1+1"}), 1)
    for path in [root / OTHER, *(root / OTHER).rglob("*")]:
        os.utime(path, (time.time() - 10 * 86400,) * 2)
    project.write(".betaband-cache/notes/mine.txt", "")
    return root


def exported(*words):
    assert main(["cache", "export", *words, "--out", "runs.csv"]) == 0
    with open("runs.csv", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("words", [[], ["list"], ["--cache", ".betaband-cache", "list"]])
def test_list(cache, capsys, words):
    assert main(["cache", *words]) == 0
    _, first, second = (line.split() for line in capsys.readouterr().out.splitlines())
    assert first[1:5] == ["python", "model.py:evaluate", "3", "1"] and second[:4] == [OTHER[:12], "old", "1", "1"]


def test_export_is_exact_and_keeps_text_from_being_a_formula(cache):
    header, *rows = exported("study.yaml")
    assert header == ["x", "y", "failure reason"]
    assert [row[:2] for row in sorted(rows)] == [["0.0", ""], ["3.0", repr(1 / 3)], ["4.0", "0.25"]]
    assert exported("aaaaaaaa")[1] == ["1.0", "", "'=1+1"]


@pytest.mark.parametrize(
    ("words", "left"),
    [
        ([], [1, 3]),
        (["study.yaml"], [1]),
        ([OTHER[:8]], [3]),
        (["--keep", "study.yaml"], [3]),
        (["--older-than", "9"], [3]),
        (["--older-than", "11"], [1, 3]),
        (["--older-than", "0"], []),
        (["--older-than", "0", "--dry-run"], [1, 3]),
        (["--failed"], [0, 2]),
    ],
)
def test_prune_removes_what_was_chosen_and_nothing_else(cache, words, left):
    assert main(["cache", "prune", *words]) == 0
    assert sorted(holding.runs for holding in holdings(cache)) == left
    assert (cache / "notes/mine.txt").exists()


@pytest.mark.parametrize("words", [["export"], ["prune", "--keep", "stduy.yaml"], ["list", "--cache", "nowhere"]])
def test_a_doubtful_choice_is_refused(cache, words):
    assert main(["cache", *words]) == 2
    assert len(holdings(cache)) == 2
