"""The opensees backend on the real OpenSeesPy, with a test for each way in which it is wrong in silence."""

from importlib.util import find_spec

import numpy as np
import pytest
from pytest import approx

pytestmark = pytest.mark.skipif(not find_spec("openseespy"), reason="OpenSeesPy is not installed")

TWO_BARS = {
    "nodes": {"a": [0, 0], "b": ["x", "h"], "c": [8, 0]},
    "sections": {"bar": {"type": "truss", "E": 2e8, "A": 1e-3}},
    "members": {1: {"nodes": ["a", "b"], "section": "bar"}, 2: {"nodes": ["b", "c"], "section": "bar"}},
    "supports": {"a": "pinned", "c": "pinned"},
    "loads": [{"node": "b", "fy": -6}],
}

SCRIPT = """\
import numpy as np
from openseespy.opensees import *

def cantilever(v):
    model("basic", "-ndm", 2, "-ndf", 3)
    node(1, 0.0, 0.0)
    node(np.int64(2) if v["x"] == 7 else 2, v["x"], 0.0)
    fix(1, 1, 1, 1)
    geomTransf("Linear", 1)
    element("elasticBeamColumn", 1, 1, 2, 1.0, -1.0 if v["x"] == 5 else 1.0, 1.0, 1)
    timeSeries("Linear", 1)
    pattern("Plain", 1, 1)
    load(2, 0.0, -3.0, 0.0)
    system("ProfileSPD"); numberer("Plain"); constraints("Plain")
    integrator("LoadControl", 1.0); algorithm("Linear"); analysis("Static")
    analyze(1)
    return {"tip": nodeDisp(2, 2), "moment": nodeReaction(1, 3)}
"""


def keys(models, model, responses, backend="opensees"):
    models.write("frame.yaml", model)
    return {"backend": backend, "file": "frame.yaml", "responses": responses}


def mixed_frame(dimensions):
    """Beams, a bar, releases, springs and skew distributed loads."""
    space = dimensions == 3
    points = {1: [0, 0, 0], 2: [0.5, "3 + x", 0.4], 3: [5, 4, 1], 4: [6, 0, -1]}
    beam = {"type": "beam", "E": "2e8 * x", "A": 0.01, "Iz": 1e-4, "Wz": 1e-3}
    beam |= {"G": 8e7, "J": 3e-5, "Iy": 4e-5, "Wy": 5e-4, "orientation": [0.2, 0.1, 1]} if space else {}
    across = {"wz": 1.5} if space else {}
    return {
        "nodes": {name: point[:dimensions] for name, point in points.items()},
        "sections": {"s": beam},
        "members": {
            1: {"nodes": [1, 2], "section": "s"},
            2: {"nodes": [2, 3], "section": "s", "releases": {1: ["Mz", "T"] if space else ["Mz"]}},
            3: {"nodes": [4, 3], "section": "s", "releases": {2: ["My"]} if space else {}},
            4: {"nodes": [1, 3], "type": "truss", "E": 2e8, "A": 1e-4},
        },
        "supports": {1: "fixed", 4: ["ux", "uz", "rx", "ry"] if space else ["ux"]},
        "springs": {4: {"uy": 3e3, "rz": "900 * x"}},
        "loads": [
            {"node": 2, "fx": 9, "mz": 4},
            *({"member": member, "wx": 2, "wy": "-7 * x", **across} for member in (1, 2, 3, 4)),
        ],
    }


@pytest.mark.parametrize("dimensions", [2, 3])
def test_every_quantity_agrees_with_the_frame_backend(models, dimensions):
    at_nodes = "ux uy rz fx fy mz" + " uz rx ry fz mx my" * (dimensions == 3)
    forces = "N Vy Mz stress" + " Vz T My" * (dimensions == 3)
    responses = {f"{q}_{n}": {"quantity": q, "node": n} for q in at_nodes.split() for n in (1, 4)}
    responses |= {f"{q}_3": {"quantity": q, "node": 3} for q in at_nodes.split() if q[0] in "ur"}
    for member, quantities in ((1, forces), (2, forces), (3, forces), (4, "N stress")):
        for end in (None, 1, 2):
            responses |= {
                f"{q}_{member}_{end}": {"quantity": q, "member": member, "end": end} for q in quantities.split()
            }
    ours, theirs = (
        models.run(models.open(keys(models, mixed_frame(dimensions), responses, backend)), x=[0.8, 1.3])
        for backend in ("frame", "opensees")
    )
    assert not ours.failures and not theirs.failures
    for name in responses:
        assert theirs.responses[name] == approx(ours.responses[name], rel=1e-8, abs=1e-10), name


def test_repeated_runs_neither_add_up_the_load_nor_read_zero_reactions(models):
    responses = {"force": {"quantity": "N", "member": 1}, "lift": {"quantity": "fy", "node": "a"}}
    runs = models.run(models.open(keys(models, TWO_BARS, responses), "xh"), x=[4, 4, 4], h=[3, 3, 3])
    assert runs.responses["force"] == approx([-5] * 3) and runs.responses["lift"] == approx([3] * 3)


def test_a_mechanism_and_a_zero_length_fail_alone(models):
    model = TWO_BARS | {"nodes": {"a": [0, 0], "b": ["x", "h"], "c": [8, 5.6]}}
    backend = models.open(keys(models, model, {"sag": {"quantity": "uy", "node": "b"}}), "xh")
    x = np.linspace(1, 7, 12)
    runs = models.run(backend, x=[*x, 0, 4], h=[*0.7 * x, 0, 6])
    assert all("mechanism" in runs.failures[row] for row in range(12))
    assert "member 1 has zero length" in runs.failures[12] and runs.responses["sag"][13] < 0


def test_a_bad_orientation_fails_alone(models):
    model = mixed_frame(3)
    model["members"][1]["orientation"] = [0.5, 4, 0.4]
    runs = models.run(models.open(keys(models, model, {"u": {"quantity": "ux", "node": 2}})), x=[1, 2])
    assert list(runs.failures) == [0] and "orientation of member 1" in runs.failures[0]


def test_what_opensees_cannot_do_is_refused(models):
    model = mixed_frame(2)
    model["sections"]["s"]["Mpz"] = 100
    assert "backend: frame" in models.refusal(keys(models, model, {"last": {"quantity": "collapse_factor"}}))
    model["members"][1]["releases"] = {2: ["N"]}
    assert "members.1.releases" in models.refusal(keys(models, model, {"u": {"quantity": "ux", "node": 2}}))
    assert "either" in models.refusal({"backend": "opensees", "responses": ["u"]})


def test_a_script_is_guarded(models):
    models.write("beam.py", SCRIPT)
    backend = models.open({"backend": "opensees", "script": "beam.py:cantilever", "responses": ["tip", "moment"]})
    runs = models.run(backend, x=[2, 2, 0, 5, 7, 3])
    # The script never calls wipe() or reactions().
    assert runs.responses["tip"][[0, 1, 5]] == approx([-8, -8, -27])
    assert runs.responses["moment"][[0, 1, 5]] == approx([6, 6, 9])
    assert "process ended" in runs.failures[2]
    assert "analyze() failed with status -3" in runs.failures[3]
    assert "OpenSeesError" in runs.failures[4]


def test_opensees_says_nothing_on_the_terminal(project, models):
    model = keys(
        models, TWO_BARS | {"nodes": {"a": [0, 0], "b": [4, 3], "c": [8, 0]}}, {"n": {"quantity": "N", "member": 1}}
    )
    study = {"variables": {"R": {"distribution": "normal", "mean": 9, "std": 1}}, "model": model}
    done = project.call("eval", study | {"limit_states": {"g": "R + n"}})
    assert done.returncode == 0 and "-5" in done.stdout and not done.stderr
