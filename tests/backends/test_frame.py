"""The frame backend: its identity, its inputs, and what it draws."""

import json

import meshio
import numpy as np
import pytest
from pytest import approx

from betaband.backends import fingerprint

PROPPED = """\
nodes: {left: [0, 0], right: [6, 0]}
sections:
  s: {type: beam, E: 2e8, A: 0.01, Iz: 1e-4, Mpz: 100 * strength}
  spare: {type: truss, E: unused}
members: {b: {nodes: [left, right], section: s}}
supports: {left: fixed, right: [uy]}
loads: [{member: b, wy: -w}]
"""
VARIABLES = ("strength", "unused", "w")
POINT = {"strength": 1.0, "unused": 1.0, "w": 10.0}
MOMENT = {"quantity": "Mz", "member": "b", "end": 1}
COLLAPSE = {"quantity": "collapse_factor"}


def opened(models, response, text=PROPPED):
    models.write("beam.yaml", text)
    return models.open({"backend": "frame", "file": "beam.yaml", "responses": {"r": response}}, VARIABLES)


def test_inputs_are_the_variables_that_the_responses_depend_on(models):
    assert opened(models, MOMENT).inputs == ("w",) and opened(models, COLLAPSE).inputs == ("strength", "w")


def test_the_fingerprint_follows_the_meaning_and_not_the_text(models):
    first = fingerprint(opened(models, MOMENT))
    respelt = "# a comment\n" + PROPPED.replace("left: [0, 0], right: [6, 0]", "right: [2 * 3, 0], left: [0, 0.0]")
    assert fingerprint(opened(models, MOMENT, respelt.replace("fixed", "[RZ, uy, ux]"))) == first
    changes = [
        ("1e-4", "2e-4"),
        ("[uy]", "pinned"),
        ("-w", "w"),
        ("s}}", "s, releases: {2: pinned}}}"),
        ("[6, 0]", "[6, 1]"),
    ]
    others = {fingerprint(opened(models, MOMENT, PROPPED.replace(*change))) for change in changes}
    assert len(others | {first}) == len(changes) + 1


@pytest.mark.parametrize(
    "response, value", [({"quantity": "mz", "member": "b"}, -45), ({"Quantity": "Mz", "node": "left"}, 45)]
)
def test_the_key_beside_it_tells_a_moment_from_a_reaction(models, response, value):
    assert models.run(opened(models, response), w=10).responses["r"] == approx([value])


def test_a_bad_response_is_placed_in_the_study(models):
    models.write("beam.yaml", PROPPED)
    said = models.refusal(
        {"backend": "frame", "file": "beam.yaml", "responses": {"r": {"quantity": "uy", "node": "rigth"}}}, VARIABLES
    )
    assert "study.yaml, line" in said and "model.responses.r.node" in said and "Did you mean 'right'" in said


def test_the_drawing_shows_hinges_in_order_and_the_curve(models):
    drawing = json.loads(json.dumps(opened(models, COLLAPSE).drawing(POINT)))
    assert [hinge["factor"] for hinge in drawing["hinges"]] == approx([20 / 9, 3.238015], rel=1e-3)
    assert [hinge["xyz"][0] for hinge in drawing["hinges"]] == approx([0, 3.515], abs=0.06)
    assert drawing["curve"]["label"] == "rz of node right" and drawing["curve"]["factor"][-1] == approx(3.238015)
    assert opened(models, MOMENT).drawing(POINT)["curve"] is None


def test_a_collapse_load_that_takes_large_displacements_is_warned_of(models):
    """While elastic, the propped end turns by w L^3 / (48 E I): 0.1 at a factor of 2 with this inertia."""
    assert opened(models, COLLAPSE).cautions(POINT) == []
    limp = opened(models, COLLAPSE, PROPPED.replace("1e-4", "4.5e-6"))
    assert limp.drawing(POINT)["curve"]["factor"][-1] == approx(2)
    assert [notice.code for notice in limp.cautions(POINT)] == ["large_displacements"]


def test_the_vtu_holds_the_elastic_curve_and_the_forces(models):
    opened(models, MOMENT).export(POINT, models.folder / "beam.vtu")
    mesh = meshio.read(models.folder / "beam.vtu")
    x = mesh.points[:, 0]
    assert mesh.point_data["displacement"][:, 1] == approx(-10 * x**2 * (6 - x) * (18 - 2 * x) / (48 * 2e4))
    assert mesh.point_data["Mz"] == approx(-45 + 37.5 * x - 5 * x**2)


def test_eval_writes_the_state_at_collapse(project):
    project.write("beam.yaml", PROPPED)
    model = {"backend": "frame", "file": "beam.yaml", "responses": {"r": COLLAPSE}}
    study = {"variables": POINT | {"w": {"interval": [9, 11]}}, "model": model, "limit_states": {"g": "r - 1"}}
    assert project.responses(study, "--vtu", "beam.vtu") == approx({"r": 3.238015})
    mesh = meshio.read(project.folder / "beam.vtu")
    hinges = mesh.cells_dict["vertex"].ravel()
    assert mesh.point_data["Mz"][hinges] == approx([-100, 100])
    assert np.array_equal(mesh.cell_data_dict["hinge_order"]["vertex"], [1, 2])


def test_a_frame_without_variables_is_analysed_once(project):
    project.write("beam.yaml", PROPPED.replace(" * strength", "").replace("unused", "1").replace("-w", "-10"))
    model = {"backend": "frame", "file": "beam.yaml", "responses": {"r": COLLAPSE}}
    load = {"distribution": "normal", "mean": 3.238015 - 1, "std": 0.5}
    summary = project.run({"variables": {"load": load}, "model": model, "limit_states": {"g": "r - load"}})
    assert project.row(summary)["pf"] == approx(0.02275, rel=0.05) and summary["evaluations"]["total"] == 1
