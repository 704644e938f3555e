"""Another response costs no run, and runs cached by release 4ef9293 serve unless their values were wrong."""

import hashlib

import numpy as np
import pytest

from betaband.backends import fingerprint
from betaband.evaluation.evaluator import Evaluator

POINTS = {"x": np.array([10.0, 20.0])}
LOAD = "*CLOAD\nTIP, 3, {{ x }}"


@pytest.mark.parametrize("kind", ["C3D20R", "S8R", "B32R"])
def test_other_responses_are_read_from_what_was_kept(ccx, decks, models, kind):
    text = (decks.beam() if kind == "B32R" else decks.slab(kind)) + decks.step(LOAD) + decks.step("*CLOAD\nTIP, 1, 9")
    Evaluator(ccx.open(text, {"y": "uz node=TIP"}), models.folder / "cache").run(POINTS)
    others = {"a": "ux node=5 step=1", "b": "mises member=all", "c": "fz node=ROOT", "d": "s1 node=ROOT reduce=none"}
    backend = ccx.open(text, others | ({"e": "My member=2"} if kind == "B32R" else {}))
    read, missing = Evaluator(backend, models.folder / "cache").known(POINTS)
    fresh = models.run(backend, **POINTS)
    assert not missing.any() and not fresh.failures
    for name, column in fresh.responses.items():
        assert np.array_equal(read.responses[name], column)
    assert np.array_equal(read.parts["b"].values, fresh.parts["b"].values)


def test_a_history_that_was_not_written_takes_a_new_run(ccx, decks, models):
    text = decks.slab("C3D8", 1) + decks.step(LOAD, "*STATIC, DIRECT\n0.5, 1", "*STEP, NLGEOM")
    Evaluator(ccx.open(text, {"y": "uz node=TIP"}), models.folder / "cache").run(POINTS)
    assert Evaluator(ccx.open(text, {"y": "uz node=TIP time=all"}), models.folder / "cache").known(POINTS)[1].all()


def test_only_a_time_that_changes_the_increments_changes_the_model(ccx, decks):
    text = decks.slab("C3D8", 1) + decks.step(LOAD)
    asked = ["uz node=TIP", "mises member=1 time=all", "uz node=TIP time=0.5"]
    first, second, third = (fingerprint(ccx.open(text, {"y": each})) for each in asked)
    assert first == second != third


def test_the_identity_that_version_0_1_gave_is_known(ccx, decks, models):
    text = decks.slab("S8R") + decks.step(LOAD)
    asked = {
        "b": "mises member=part at=integration_points reduce=max",
        "a": "uz node=003 source=frd",
        "c": "sxx node=1",
    }
    backend = ccx.open(text, asked, allow_warnings=["b", "a"])
    digest = hashlib.sha256((models.folder / "job.inp").read_bytes()).hexdigest()
    reads = [["uz", False, "3", None, "frd"], ["mises", True, "PART", "max", "dat"], ["sxx", False, "1", None, "frd"]]
    (former,) = backend.former()
    assert former.identity == ["calculix", 1, backend.identity[2], [[digest], {}], reads, ["a", "b"]]
    assert former.corrected == ["c"]
    assert not ccx.open(text, {"y": "uz node=3 step=1"}).former()


@pytest.mark.parametrize(
    ("kind", "cards", "response", "corrected"),
    [
        ("C3D8", "", "mises node=ROOT", False),
        ("CPS8", "", "mises member=PART", False),
        ("S8R", "", "mises member=PART", True),
        ("C3D8", "", "fy node=ROOT", False),
        ("C3D8", "", "fy node=TWICE", True),
        ("C3D8", "", "uy node=TWICE", False),
        ("C3D8", "", "uy node=TWICE reduce=mean", True),
        ("C3D8", "\n*DLOAD\n1, P3, 1", "fy node=ROOT", True),
        ("C3D8", "\n*DLOAD\n2, P3, 1", "fy node=ROOT", False),
        ("S8R", "", "fy node=ROOT", False),
        ("CAX4", "", "fy node=ROOT", True),
    ],
)
def test_only_corrected_values_are_run_again(ccx, decks, kind, cards, response, corrected):
    text = decks.slab(kind) + "*NSET, NSET=TWICE\nROOT, 1\n" + decks.step(f"*CLOAD\nTIP, 2, 1{cards}")
    assert ccx.open(text, {"y": response}).former()[0].corrected == ["y"] * corrected
