"""Nodes moved by modes and by fields, against the theory of columns and plates."""

import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest
from scipy.optimize import brentq

from betaband.backends.calculix.deck.deck import Deck
from betaband.errors import InputError
from betaband.setup.checks import check
from betaband.setup.nominal import nominal_point, run_once
from betaband.setup.setup import Setup
from betaband.study.load import load_study

ROOT = Path(__file__).parents[3]
NLGEOM = {"procedure": "*STATIC\n0.25, 1", "head": "*STEP, NLGEOM"}


@pytest.fixture
def column(ccx, decks, models):
    """Opens a cantilever under half its Euler load. Its two lowest modes sway along z and along y."""
    euler = np.pi**2 * decks.E * 12 * 6**3 / 12 / (4 * 120**2)
    models.write("modes.inp", decks.beam() + decks.step("*CLOAD\nTIP, 1, -1", "*BUCKLE\n2"))
    deck = decks.beam() + decks.step(f"*CLOAD\nTIP, 1, {-euler / 2:.2f}", **NLGEOM)

    def open_column(modes, **keys):
        responses = {"y": "uy node=TIP", "z": "uz node=TIP"}
        return ccx.open(deck, responses, imperfection={"deck": "modes.inp", "modes": modes}, **keys)

    return open_column


def test_each_mode_grows_by_its_own_amplification(column, models):
    runs = models.run(column({1: "0.1 * x", 2: "-0.3 * x"}), x=[1, -0.5])
    assert runs.responses["z"] == pytest.approx([0.1, -0.05], rel=0.01)
    assert runs.responses["y"] == pytest.approx(np.array([-0.3, 0.15]) / 7, rel=0.03)  # at an eighth of its own load


def test_the_modes_are_solved_once_for_all_jobs(column, models):
    models.write("counting", f'#!/bin/sh\necho "$@" >> {models.folder}/calls\nexec ccx "$@"\n').chmod(0o755)
    for amplitude in ("x", "2 * x"):
        backend = column({1: amplitude}, executable="./counting")
        backend.steps.root = models.folder / "steps"
        (models.folder / "calls").write_text("")
        models.run(backend, x=[0.1, 0.2])
    assert (models.folder / "calls").read_text().count("-i") == 2


def test_the_imperfection_is_part_of_the_model(column):
    assert column({1: "x"}).identity != column({1: "2 * x"}).identity != column({2: "2 * x"}).identity


@pytest.mark.parametrize(
    ("imperfection", "said"),
    [
        ({"deck": "modes.inp", "modes": {3: "x"}}, "finds 2 mode"),
        ({"deck": "modes.inp", "modes": {1: "bow"}}, "'bow' is not a variable"),
        ({"deck": "job.inp", "modes": {1: "x"}}, "has no modes"),
        ({"deck": "other.inp", "modes": {1: "x"}}, "same mesh"),
        ({"modes": {1: "x"}}, "name the `deck`"),
        ({"normal": "x"}, "must read a field"),
    ],
)
def test_an_imperfection_that_does_not_fit_is_refused(column, ccx, decks, models, imperfection, said):
    models.write("other.inp", decks.beam(count=12) + decks.step("*CLOAD\nTIP, 1, -1", "*BUCKLE\n2"))
    with pytest.raises(InputError, match=said):
        ccx.open(decks.beam() + decks.step(""), {"y": "uy node=TIP"}, imperfection=imperfection)


def plate(folder):
    for path in ROOT.glob("fe_models/imperfect_plate*"):
        shutil.copy(path, folder)
    text = (ROOT / "config/studies/imperfect_plate.yaml").read_text().replace("../../fe_models/", "")
    (folder / "plate.yaml").write_text(text)
    return folder / "plate.yaml"


@pytest.mark.parametrize(("stress", "bow"), [(55, 1.2), (80, 2.2)])
def test_the_plate_of_the_example_follows_marguerre(ccx, models, stress, bow):
    """One term of the large-deflection equations, for a square plate whose edges stay straight."""
    critical = 4 * np.pi**2 * 210_000 / (12 * 0.91) * (6 / 500) ** 2
    total = brentq(lambda w: 1 - bow / w + 3 * 0.91 / 8 * (w**2 - bow**2) / 6**2 - stress / critical, bow, 50)
    setup = Setup(load_study(plate(models.folder)))
    runs = run_once(setup, nominal_point(setup, [f"stress={stress}", f"bow={bow}"]))[0]
    assert bow + runs.responses["growth"][0] == pytest.approx(total, rel=0.02)


def test_a_field_moves_each_node_along_its_normal(ccx, decks, models):
    turned = np.array([[1, 0, 0], [0, 0.6, -0.8], [0, 0.8, 0.6]])
    text = decks.slab("S8R", turned=turned) + decks.step("*CLOAD\nTIP, 1, 1")
    models.write("job.inp", text)
    field = {"distribution": "normal", "mean": 0, "std": 1, "field": {"correlation_length": 60}}
    model = {"backend": "calculix", "deck": "job.inp", "responses": {"y": {"quantity": "uz", "node": "TIP"}}}
    study = {"variables": {"w": field}, "model": model | {"imperfection": {"normal": "w / 2"}}}
    check(setup := Setup(load_study(models.write("study.yaml", study | {"limit_states": {"g": "1 - y"}}))))
    point = setup.inputs.nominal() | {"w#1": 1.0, "w#2": -2.0}
    values = setup.inputs.fields["w"].values({name: np.array([value]) for name, value in point.items()})[0]
    models.run(setup.backend.exporting(models.folder / "out.vtu"), **point)
    drawn, mesh = meshio.read(models.folder / "out.vtu"), Deck(f"\n{text}").mesh
    middles = np.array([drawn.points[drawn.point_data["node"] == node].mean(axis=0) for node in mesh.nodes])
    assert np.ptp(values) > 1
    assert middles - mesh.coordinates == pytest.approx(values[:, None] / 2 * turned[:, 2], abs=2e-3)
