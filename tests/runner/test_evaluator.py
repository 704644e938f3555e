import errno
import time

import numpy as np
import pytest

from betaband.backends.base import Backend
from betaband.columns import Runs, take
from betaband.errors import AnalysisError
from betaband.evaluation.evaluator import Evaluator
from betaband.evaluation.failing import FIRST_RUNS
from betaband.store import cache as store


class Root(Backend):
    """The square root, which fails below zero."""

    inputs, responses, identity = ("x",), ("y",), "root"

    def __init__(self, before=lambda x: None):
        self.asked, self.before = [], before

    def run(self, points, folder, threads=1):
        for row, x in enumerate(points["x"]):
            self.before(x)
            self.asked.append(x)
            failures = {0: "negative pivot"} if x < 0 else {}
            yield Runs(take(points, [row]), {"y": np.array([abs(x) ** 0.5])}, failures)


def at(*x):
    return {"x": np.array(x, dtype=float)}


def test_each_point_is_paid_for_once_failed_or_not(tmp_path):
    model, progress = Root(), []
    Evaluator(model, tmp_path).run(at(4, -1))
    runs = Evaluator(model, tmp_path, on_runs=progress.append).run(at(9, -1, 9, -2, 4, -2))
    assert model.asked == [4, -1, 9, -2] and sum(map(len, progress)) == 2
    assert runs.responses["y"] == pytest.approx([3, np.nan, 3, np.nan, 2, np.nan], nan_ok=True)
    assert list(runs.failures) == [1, 3, 5]


def test_no_points_are_no_runs(tmp_path):
    assert len(Evaluator(Root(), tmp_path).run(at())) == 0


def test_fast_runs_are_stored_by_the_block(tmp_path):
    runs = Evaluator(Root(), tmp_path).run(at(*range(3000)))
    assert np.allclose(runs.responses["y"] ** 2, range(3000))
    assert len(list(tmp_path.rglob("*.runs"))) < 300


def test_a_finished_run_does_not_wait_for_a_slow_one(tmp_path):
    def wait_for_the_others(x):
        deadline = time.monotonic() + 20
        while x == 4 and Evaluator(Root(), tmp_path).stored(at(1, 2, 3))[1].any():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    Evaluator(Root(wait_for_the_others), tmp_path).run(at(1, 2, 3, 4))


def test_an_interruption_loses_no_finished_run(tmp_path):
    def interrupt(x):
        if x == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Evaluator(Root(interrupt), tmp_path).run(at(1, 2, 3))
    assert list(Evaluator(Root(), tmp_path).stored(at(1, 2, 3))[1]) == [False, False, True]


@pytest.mark.parametrize("batch", [1, 4, 100])
def test_a_broken_model_stops_early_and_leaves_nothing_to_retry(tmp_path, batch):
    model, x = Root(), -1.0 - np.arange(100)
    with pytest.raises(AnalysisError, match="negative pivot"):
        for first in range(0, 100, batch):
            Evaluator(model, tmp_path).run(at(*x[first : first + batch]))
    assert len(model.asked) == FIRST_RUNS
    assert Evaluator(model, tmp_path).stored(at(*x))[1].all()


def test_a_failing_corner_of_a_grid_is_not_a_broken_model(tmp_path):
    assert len(Evaluator(Root(), tmp_path).run(at(*range(-30, 70))).failures) == 30


def test_stop_holds_for_new_and_cached_failures_until_they_are_forgotten(tmp_path):
    model = Root()
    for _ in range(2):
        with pytest.raises(AnalysisError, match="x = -1: negative pivot"):
            Evaluator(model, tmp_path, on_failure="stop").run(at(1, -1, 2))
    assert model.asked == [1, -1]
    Evaluator(model, tmp_path).forget_failures()
    Evaluator(model, tmp_path).run(at(1, -1))
    assert model.asked == [1, -1, -1]


def test_runs_that_cannot_be_stored_are_still_returned(tmp_path, monkeypatch):
    def full(path, content):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(store, "write_bytes", full)
    evaluator = Evaluator(Root(), tmp_path)
    assert list(evaluator.run(at(1, 4)).responses["y"]) == [1, 2]
    assert "2 finished run(s)" in evaluator.notices[0].message and "No space" in evaluator.notices[0].message


def test_the_time_of_a_run_is_remembered(tmp_path):
    assert Evaluator(Root(), tmp_path).seconds_per_run is None
    Evaluator(Root(lambda x: time.sleep(0.05)), tmp_path).run(at(1, 2))
    assert Evaluator(Root(), tmp_path).seconds_per_run >= 0.05
