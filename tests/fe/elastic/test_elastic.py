"""The elastic solver against beam theory and against results from OpenSees."""

import numpy as np
import pytest
from pytest import approx

from betaband.fe.assembly import factor
from betaband.fe.model import ACTIONS, FORCES, FREEDOMS

EI, EA, L = 2e4, 2e6, 6.0
UDL = [{"member": 1, "wy": -10}]


def test_space_frame_matches_opensees(frames):
    expected, model = frames.cases["space_frame_2storey"]["expected"]["elastic"], frames.case("space_frame_2storey")
    for node, values in expected["displacements"].items():
        assert frames.solve(model, *(f"{q} {node}" for q in FREEDOMS)) == approx(values, rel=1e-8, abs=1e-14)
    for node, values in expected["reactions"].items():
        assert frames.solve(model, *(f"{q} {node}" for q in ACTIONS)) == approx(values, rel=1e-8)
    for member, values in expected["local_end_forces"].items():
        found = frames.solve(model, *(f"{q} {member} {end}" for end in (1, 2) for q in FORCES))
        assert found == approx([-f for f in values[:6]] + values[6:], rel=1e-7, abs=1e-9)


def test_simple_beam_under_uniform_load(frames):
    model = frames.line(supports={0: "pinned", 1: ["uy"]}, loads=UDL)
    found = frames.solve(model, "Mz 1", "Mz 1 1", "Vy 1 1", "Vy 1 2", "fy 0", "rz 0", "fx 1")
    assert found == approx([45, 0, -30, 30, 30, -10 * L**3 / (24 * EI), 0], abs=1e-10)


def test_a_frame_with_no_free_node_still_carries_its_span_loads(frames):
    model = frames.line(supports={0: "fixed", 1: "fixed"}, loads=UDL)
    assert frames.solve(model, "Mz 1", "mz 0", "uy 1") == approx([-30, 30, 0])


def test_distributed_loads_are_global_and_per_length_of_member(frames):
    model = frames.line(nodes={0: [0, 0], 1: [3, 4]}, supports={0: "pinned", 1: ["uy"]}, loads=UDL)
    assert frames.solve(model, "fy 0", "fy 1", "Mz 1", "N 1 1", "N 1 2") == approx([25, 25, 50 * 3 / 8, -20, 20])


def test_a_hanging_bar_under_its_own_weight(frames):
    model = frames.line(nodes={0: [0, 6], 1: [0, 0]}, section={"type": "truss"}, loads=UDL)
    model["supports"] = {0: "pinned", 1: ["ux"]}
    assert frames.solve(model, "N 1", "N 1 2", "stress 1", "uy 1") == approx([60, 0, 6000, -10 * L**2 / (2 * EA)])


def test_a_beam_hung_from_a_bar(frames):
    model = frames.line(supports={0: "fixed", 2: "pinned"}, loads=[{"node": 1, "fy": -10}])
    model["nodes"][2] = [6, 4]
    model["members"][2] = {"nodes": [1, 2], "type": "truss", "E": 2e8, "A": 1e-5}
    bar, beam = 2e3 / 4, 3 * EI / L**3
    assert frames.solve(model, "uy 1", "N 2") == approx([-10 / (bar + beam), 10 * bar / (bar + beam)])


@pytest.mark.parametrize(
    "releases, forces",
    [
        ({2: ["Mz"]}, [-45, 0, 37.5]),
        ({1: "pinned"}, [0, -45, 22.5]),
        ({1: ["Mz"], 2: ["Mz"]}, [0, 0, 30]),
        ({2: ["Vy"]}, [-120, 60, 60]),
        ({2: ["Vy", "Mz"]}, [-180, 0, 60]),
    ],
)
def test_releases_give_the_textbook_end_forces(frames, releases, forces):
    model = frames.line(section={"releases": releases}, supports={0: "fixed", 1: "fixed"}, loads=UDL)
    assert frames.solve(model, "Mz 1 1", "Mz 1 2", "fy 0") == approx(forces, abs=1e-10)


def test_a_joint_at_which_every_end_is_released_is_a_hinge(frames):
    model = frames.line(2, supports={0: "fixed", 2: "fixed"}, loads=[{"node": 1, "fy": -10}])
    model["members"][1]["releases"], model["members"][2]["releases"] = {2: "pinned"}, {1: "pinned"}
    assert frames.solve(model, "uy 1") == approx([-5 * 3**3 / (3 * EI)])


def test_springs_add_their_flexibility_and_report_their_force(frames):
    model = frames.line(supports={0: ["ux"]}, springs={0: {"uy": 500, "rz": "k"}}, loads=[{"node": 1, "fy": -10}])
    tip = -10 * (L**3 / (3 * EI) + 1 / 500 + L**2 / 4e3)
    assert frames.solve(model, "uy 1", "fy 0", "mz 0", k=4e3) == approx([tip, 10, 60])


def test_stress_is_that_of_the_worst_corner(frames):
    section = {"G": 8e7, "J": 1e-5, "Iy": 5e-5, "Wy": 1e-3, "Wz": 2e-3, "orientation": [0, 0, 1]}
    model = frames.line(nodes={0: [0, 0, 0], 1: [6, 0, 0]}, section=section, supports={0: "fixed"})
    model["loads"] = [{"node": 1, "fx": -50, "fy": 2}, {"member": 1, "wz": 1}]
    assert frames.solve(model, "stress 1", "stress 1 2", "My 1") == approx([-(5e3 + 6e3 + 18e3), -5e3, -18])


def test_rounding_does_not_flip_the_sign_of_a_symmetric_extreme(frames):
    model = frames.line(section={"Wz": 1e-3}, supports={0: "pinned", 1: ["uy"]}, loads=[{"member": 1, "wy": "-w"}])
    w = np.random.default_rng(1).uniform(5, 15, 200)
    found = frames.runs(model, ["Vy 1", "stress 1"], w=w).responses
    assert found["Vy 1"] == approx(3 * w) and found["stress 1"] == approx(4500 * w)


def test_geometry_may_be_random(frames):
    model = frames.line(nodes={0: [0, 0], 1: ["span", 0]}, supports={0: "fixed"}, loads=UDL)
    span = np.linspace(2, 9, 8)
    assert frames.runs(model, ["uy 1"], span=span).responses["uy 1"] == approx(-10 * span**4 / (8 * EI))


@pytest.fixture(params=["AcrossSamples", "Banded", "General"])
def each_factor(request, monkeypatch):
    monkeypatch.setattr(factor, "_ACROSS_SAMPLES", np.inf if request.param == "AcrossSamples" else -1)
    monkeypatch.setattr(factor, "_LARGEST_BAND", np.inf if request.param == "Banded" else -1)


@pytest.mark.parametrize("varying", ["P", "P E", "P E h", "E"])
def test_a_sample_is_the_same_to_the_bit_in_any_batch(frames, each_factor, varying):
    model = frames.random(3, dimensions=3)
    model["nodes"]["n001"][2] = "3 * exp(h - 1)"
    model["members"]["cn001"]["E"] = "2e8 * E^9"
    model["loads"].append({"member": "cn001", "wy": "P"})
    rng = np.random.default_rng(0)
    points = {name: rng.uniform(0.8, 1.2, 7) if name in varying else np.ones(7) for name in "PEh"}
    points["E"][3] = 10 if "E" in varying else 1  # stiff enough to be refined
    responses = ["ux n101", "mz n000", "My cn001", "N xn101 2"]
    whole = frames.runs(model, responses, **points)
    assert not whole.failures
    for rows in ([0], [3], [6, 3, 1], [5, 5]):
        part = frames.runs(model, responses, **{name: column[rows] for name, column in points.items()})
        assert all(part.responses[name].tobytes() == whole.responses[name][rows].tobytes() for name in responses)


def test_a_bad_sample_fails_alone_and_says_why(frames, each_factor):
    model = {
        "nodes": {"a": [0, 0], "b": ["x", "h"], "c": [8, 0]},
        "members": {
            n: {"type": "truss", "nodes": ends, "E": 2e8, "A": "A"} for n, ends in ((1, ["a", "b"]), (2, ["b", "c"]))
        },
        "supports": {"a": "pinned", "c": "pinned"},
        "loads": [{"node": "b", "fy": "-sqrt(P)"}],
    }
    runs = frames.runs(
        model,
        ["N 1"],
        x=[4, 4, 0, 4, 4, 4, 4],
        h=[3, 0, 0, 3, 3, 1e-15, 3],
        A=[1, 1, 1, -1, 1, 1, 2],
        P=[36, 1, 1, 1, -1, 1, 36],
    )
    assert runs.responses["N 1"][[0, 6]] == approx([-5, -5]) and np.isnan(runs.responses["N 1"][1:6]).all()
    assert "mechanism: node b can move in uy" in runs.failures[1] and runs.failures[5] == runs.failures[1]
    assert "member 1 has zero length" in runs.failures[2]
    assert "A of member 1 is not positive" in runs.failures[3]
    assert "load fy at node b" in runs.failures[4]


@pytest.mark.parametrize("metre, newton", [(1, 1), (1e3, 1e6), (1e-6, 1e-9), (1e6, 1e-6)])
def test_a_mechanism_is_found_in_any_units(frames, each_factor, metre, newton):
    section = {"E": 2e8 * newton / metre**2, "A": 0.01 * metre**2, "Iz": 1e-4 * metre**4}
    model = frames.line(3, section=section, loads=[{"node": 3, "fx": 0.6 * newton, "fy": 0.8 * newton}])
    model["nodes"] = {n: [1.2 * n * metre, 1.6 * n * metre] for n in range(4)}
    # The load does not even set the mechanism moving.
    assert "mechanism: node" in frames.runs(model | {"supports": {0: "pinned"}}, ["ux 3"]).failures[0]
    assert frames.solve(model | {"supports": {0: "fixed"}}, "ux 3") == approx([0.6 * metre * L / EA], rel=1e-9)


@pytest.mark.parametrize("contrast", [1e6, 1e9, 1e12])
def test_a_stiff_arm_on_a_soft_one_keeps_its_accuracy(frames, each_factor, contrast):
    model = frames.line(2, supports={0: "fixed"}, loads=[{"node": 2, "fy": -1}])
    model["members"][2]["E"] = 2e8 * contrast
    tip = -(6**3 - 3**3 + 3**3 / contrast) / (3 * EI)
    assert frames.solve(model, "uy 2", "Mz 2 1", "Vy 2") == approx([tip, -3, -1], rel=1e-8)


def test_a_contrast_beyond_the_arithmetic_is_a_failure_and_not_a_wrong_number(frames):
    model = frames.line(2, supports={0: "fixed"}, loads=[{"node": 2, "fy": -1}])
    model["members"][2]["E"] = "2e8 * 10^power"
    runs = frames.runs(model, ["uy 2"], power=np.arange(13, 30, 0.25))
    assert runs.responses["uy 2"][~runs.failed] == approx(-(6**3 - 3**3) / (3 * EI), rel=1e-6)
    assert runs.failed[-1] and all("lost in rounding" in reason for reason in runs.failures.values())


def test_a_long_slender_cantilever_is_no_mechanism_but_a_pinned_one_is(frames):
    model = frames.line(2000, length=100, loads=[{"node": 2000, "fy": -1}])
    assert frames.solve(model | {"supports": {0: "fixed"}}, "uy 2000") == approx([-1e6 / (3 * EI)], rel=1e-8)
    assert "is a mechanism" in frames.runs(model | {"supports": {0: "pinned"}}, ["uy 2000"]).failures[0]


def test_shuffled_node_numbers_keep_the_band_narrow(frames):
    names = np.random.default_rng(0).permutation(301).tolist()
    model = frames.line(300, supports={names[0]: "fixed"})
    model["nodes"] = {names[n]: [f"{n} * step", 0] for n in range(301)}
    model["members"] = {n: {"nodes": names[n : n + 2], "section": "s"} for n in range(300)}
    assert frames.problem(model, ["N 1"], ["step"]).structure.profile.width <= 6


def test_with_only_loads_random_the_matrix_is_factored_once(frames, monkeypatch):
    calls, factorise = [], factor.Profile.factorise
    monkeypatch.setattr(
        factor.Profile, "factorise", lambda *given: calls.append(given[1].shape[1]) or factorise(*given)
    )
    model = frames.line(2, section={"E": "E"}, supports={0: "fixed"}, loads=[{"node": 2, "fy": "P"}])
    loads = np.linspace(1, 2, 10_000)
    runs = frames.runs(model, ["uy 2"], P=loads, E=np.full(10_000, 2e8))
    assert calls == [1] and np.allclose(runs.responses["uy 2"], loads * L**3 / (3 * EI))
