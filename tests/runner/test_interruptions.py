"""A run that is ended from outside is no failed run, and a model that mostly fails stops its study."""

import numpy as np
import pytest

from betaband.backends.external.interruptions import Interrupted
from betaband.columns import Runs
from betaband.errors import AnalysisError
from betaband.evaluation.failing import refuse_early, refuse_mostly_failed

Y = {"regex": r"y (\S+)"}
OUTSIDE = {
    "kill -KILL $$": "memory",
    "sh -c 'kill -KILL $$'; exit 0": "memory",
    "sh -c 'kill -TERM $$'; exit $?": "signal",
    "kill -XCPU $$": "time",
    "echo ' *ERROR in u_calloc: error allocating memory'; exit 16": "memory",
    "echo 'write: Disk quota exceeded'; exit 1": "disk",
    "echo 'Licensed number of users already reached.'; exit 1": "licence",
    "echo 'ERROR: no licence available'; exit 0": "licence",
    "echo 'License checkout failed'; exit 1": "licence",
    "echo 'all seats taken'; exit 1": "licence",
    "exit 75": "licence",
}


@pytest.mark.parametrize("fault", OUTSIDE)
def test_it_is_tried_again_a_bounded_number_of_times_and_never_stored(lab, pauses, fault):
    tries = f"$(wc -l < '{lab.project.folder}/calls')"
    model = lab.script(f"if [ $x = 2.0 ] && [ {tries} -le 5 ]; then {fault}; fi; echo y $x", y=Y)
    model |= {"retry_on": ["seats taken"] if "seats" in fault else None, "on_failure": "fail"}
    with pytest.raises(Interrupted, match="not counted as a failed run") as caught:
        lab.run(model, 1, 2, 3, attempts=3)
    assert caught.value.cause == OUTSIDE[fault] and pauses == ([2, 8] if OUTSIDE[fault] == "licence" else [1, 1])
    assert lab.evaluator(model).stored({"x": np.array([1.0, 2.0])})[1].tolist() == [False, True]
    assert lab.run(model, 1, 2, 3).responses["y"].tolist() == [1, 2, 3] and lab.calls() == 1 + 3 + 2 + 1


@pytest.mark.parametrize(
    "fault",
    [
        "kill -SEGV $$",
        "echo 'License Manager checked out 5 licenses; 45 licenses remain available'; echo diverged; exit 1",
        "echo 'element 7 was killed by the damage rule'; exit 1",
        "sleep 600",
    ],
)
def test_a_solver_that_crashes_or_hangs_has_failed(lab, fault):
    assert (
        lab.run(lab.script(fault, y=Y) | {"timeout": 1 if "sleep" in fault else 600}, 1).failures and lab.calls() == 1
    )


def test_a_message_that_only_looks_like_a_want_of_licences_can_be_overruled(lab):
    assert lab.run(lab.script("echo 'licences in use: 5'; exit 1", y=Y) | {"retry_on": []}, 1).failures


@pytest.mark.parametrize("fault", ["os.kill(os.getpid(), 9)", "np.ones(10**17)"])
def test_a_function_that_lacks_memory_is_left_to_a_larger_job_on_a_cluster(lab, fault):
    with pytest.raises(Interrupted, match="out of memory"):
        lab.run(lab.function(fault, "y"), 1, remote=True)
    assert lab.calls() == 1 and not list(lab.cache.rglob("*.runs"))


def failing(count, failed):
    reasons = {row: f"pivot {row} is negative" if row else "a rare fault" for row in range(failed)}
    return Runs({"x": np.arange(float(count))}, {"y": np.zeros(count)}, reasons)


def test_most_runs_failing_stops_a_study_with_the_commonest_message():
    with pytest.raises(AnalysisError, match=r"15 of 20 model runs failed.* x = 1: pivot 1 is negative"):
        refuse_mostly_failed(failing(20, 15), 0.7)
    for count, failed, share in ((20, 14, 0.7), (19, 18, 0.7), (100, 99, 1)):
        refuse_mostly_failed(failing(count, failed), share)
    refuse_early(failing(400, 16), np.arange(400) >= 20, 0.7)
    with pytest.raises(AnalysisError, match="18 of 20"):
        refuse_early(failing(400, 18), np.arange(400) >= 20, 0.7)


def test_a_model_that_works_once_stops_long_before_its_design_is_done(lab):
    model = lab.script(f"test $(wc -l < '{lab.project.folder}/calls') = 1 && echo y $x || echo model is empty", y=Y)
    design = {"x": np.arange(400.0)}
    with pytest.raises(AnalysisError, match="model is empty"):
        for first in range(0, 400, 10):
            lab.evaluator(model).run({"x": design["x"][first : first + 10]}, design)
    assert lab.calls() <= 30
