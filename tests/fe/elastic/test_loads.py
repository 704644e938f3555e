"""Everyday loads and supports against the formulas of beam tables, in the elastic and the plastic analyses."""

import numpy as np
import pytest
from pytest import approx

from betaband.errors import InputError
from betaband.fe.plastic.steps import trace
from betaband.study.options import Misfit

EI, EA, L = 2e4, 2e6, 6.0
FIXED, SIMPLE = {0: "fixed", 1: "fixed"}, {0: "pinned", 1: ["uy"]}
SPACE = {"type": "beam", "E": 2e8, "G": 8e7, "A": 0.01, "Iz": 1e-4, "Iy": 1e-4, "J": 2e-5}
FACTORS = ("first_yield_factor", "collapse_factor", "ultimate_factor")


def test_point_loads_may_pass_each_other_and_reach_the_ends(frames):
    loads = [{"member": 1, "at": "a", "fy": -12, "fx": 6}, {"member": 1, "at": 0.5, "fy": -8}]
    a = np.array([0, 0.2, 0.5, 0.9, 1, 1.1])
    runs = frames.runs(frames.line(supports=FIXED, loads=loads), ["mz 0", "fx 1", "Mz 1 2", "N 1 1"], a=a)
    assert list(runs.failures) == [5] and "lies outside member 1" in runs.failures[5]
    expected = [12 * L * a * (1 - a) ** 2 + L, -6 * a, -12 * L * a**2 * (1 - a) - L, 6 * (1 - a)]
    assert np.array(list(runs.responses.values()))[:, :5] == approx(np.array(expected)[:, :5])
    simple = frames.runs(frames.line(supports=SIMPLE, loads=loads), ["Mz 1"], a=[0.25, 0.75])
    assert simple.responses["Mz 1"] == approx([21, 21])


def test_a_triangular_load(frames):
    loads = [{"member": 1, "wy": [0, -9]}]
    assert frames.solve(frames.line(supports=FIXED, loads=loads), "mz 0", "mz 1", "fy 0") == approx([10.8, -16.2, 8.1])
    peak = 9 * L**2 / (9 * np.sqrt(3))
    simple = frames.line(section={"Mpz": 100}, supports=SIMPLE, loads=loads)
    assert frames.solve(simple, "Mz 1", "Vy 1", *FACTORS) == approx([peak, 18, *[100 / peak] * 3], rel=2e-4)
    assert trace(frames.sample(simple)).hinges[0].xi == approx(3**-0.5, abs=0.01)


def test_hinges_form_under_point_loads(frames):
    model = frames.line(section={"Mpz": 60}, supports=FIXED, loads=[{"member": 1, "at": 0.25, "fy": -40}])
    collapse = 2 * 60 * L / (1.5 * 4.5) / 40
    assert frames.solve(model, *FACTORS) == approx([60 / (40 * 1.5 * 0.75**2), collapse, collapse])
    assert [hinge.xi for hinge in trace(frames.sample(model)).hinges] == [0, 0.25, 1]


@pytest.mark.parametrize("load", [{"node": 1, "uy": -0.02}, {"node": 0, "rz": 0.02 / L}])
def test_a_settlement_moves_first_yield_but_not_collapse(frames, load):
    loads = [load | {"constant": True}, {"member": 1, "wy": -10}]
    model = frames.line(section={"Mpz": 100}, supports={0: "fixed", 1: ["uy"]}, loads=loads)
    moment, collapse = 3 * EI * 0.02 / L**2, (6 + 4 * 2**0.5) * 100 / 360
    expected = [45 + moment, load.get("uy", 0), (100 - moment) / 45, collapse, collapse]
    assert frames.solve(model, "mz 0", "uy 1", *FACTORS) == approx(expected, rel=1e-5)


def test_warming_stresses_only_what_is_held(frames):
    model = frames.line(section={"expansion": 1e-5}, supports=FIXED, loads=[{"member": 1, "dT": 30}])
    assert frames.solve(model, "N 1", "fx 0") == approx([-EA * 3e-4, EA * 3e-4])
    assert frames.solve(model | {"supports": SIMPLE}, "N 1", "ux 1") == approx([0, L * 3e-4], abs=1e-9)


def test_an_inclined_roller_reacts_along_its_normal_and_follows_its_support(frames):
    loads = [{"member": 1, "at": 0.25, "fy": -40}, {"node": 1, "fx": 3}]
    model = frames.line(supports={0: "pinned", 1: {"normal": ["n", 2]}}, loads=loads)
    found = frames.solve(model, "fx 1", "fy 1", "N 1", "ux 1", "uy 1", n=1)
    assert found == approx([5, 10, 8, 8 * L / EA, -4 * L / EA])
    model["loads"] = [{"node": 1, "ux": 0.02, "uy": -0.03}]
    assert frames.solve(model, "ux 1", "uy 1", n=1) == approx([0, -0.02])


def test_torsion_has_a_capacity_apart_from_the_surface(frames):
    arm = SPACE | {"Mpy": 500, "Mpz": 500, "Tp": 30, "G": 8e10}
    for surface in ("box", "aisc", "orbison"):
        model = {
            "nodes": {1: [0, 0, 0], 2: [3, 0, 0], 3: [3, 2, 0]},
            "members": {"a": arm | {"nodes": [1, 2]}, "b": arm | {"nodes": [2, 3]}},
            "supports": {1: "fixed"},
            "loads": [{"node": 3, "fz": -5}],
            "yield_surface": surface,
        }
        assert frames.solve(model, *FACTORS) == approx([3, 3, 3])
        assert trace(frames.sample(model)).collapse_factor == approx(3)


@pytest.mark.parametrize("x", [3, "3 * x"])
def test_a_pin_between_skew_members_is_no_mechanism_unless_a_moment_turns_it(frames, x):
    model = {
        "nodes": {1: [0, 0, 0], 2: [x, 4, 0], 3: [6, 8, 0]},
        "members": {
            "a": SPACE | {"nodes": [1, 2], "releases": {2: "pinned"}},
            "b": SPACE | {"nodes": [2, 3], "releases": {1: "pinned"}},
        },
        "supports": {1: "fixed", 3: "fixed"},
        "loads": [{"node": 2, "fz": -12, "mx": 6, "my": "m"}],
    }
    runs = frames.runs(model, ["uz 2", "T a"], m=[8, 0], x=[1, 1])
    assert [runs.responses[name][0] for name in ("uz 2", "T a")] == approx([-0.0125, 5])
    assert list(runs.failures) == [1] and "node 2 is a pin joint under a moment" in runs.failures[1]
    if x == 3:
        with pytest.raises(Misfit, match="has no rx"):
            frames.problem(model, ["rx 2"], "m")


@pytest.mark.parametrize(
    "change, words",
    [
        ({"loads": [{"member": 1, "at": 1.5, "fy": 1}]}, "loads.0.at: the load lies outside member 1"),
        ({"loads": [{"member": 1, "fy": 1}]}, "needs a place"),
        ({"loads": [{"member": 1, "at": 0.5, "wy": 1}]}, "places a force"),
        ({"loads": [{"member": 1, "wy": [1, 2, 3]}]}, "loads.0.wy"),
        ({"loads": [{"node": 1, "ux": 1}]}, "node 1 is free in ux"),
        ({"loads": [{"member": 1, "dT": 1}]}, "member 1 is warmed but has no 'expansion'"),
        ({"supports": {0: "pinned", 1: {"normal": [0, 0]}}}, "normal at node 1 is zero"),
        ({"supports": {0: "pinned", 1: {"normal": [0, 1, 0]}}}, "needs 2 components"),
        ({"supports": {0: "pinned", 1: {"nromal": [0, 1]}}}, "normal"),
        ({"masses": {1: -1}}, "mass at node 1 is negative"),
        ({"sway": 200}, "angle in radians"),
    ],
)
def test_bad_loads_and_supports_are_named(frames, change, words):
    with pytest.raises(InputError) as caught:
        frames.problem(frames.line(supports=SIMPLE) | change, ["N 1"])
    assert words in str(caught.value).replace("[", ".").replace("]", "")


@pytest.mark.parametrize("dimensions, seeds", [(2, 8), (3, 2)])
def test_three_routes_to_collapse_agree_under_every_kind_of_load(frames, dimensions, seeds):
    for seed in range(seeds):
        model = frames.everyday(seed, dimensions, ("box", "aisc")[seed % 2])
        first, collapse = frames.solve(model, *FACTORS[:2])
        history = trace(frames.sample(model))
        assert history.collapse_factor == approx(collapse, rel=1e-6), seed
        assert history.hinges[0].factor == approx(first, rel=2e-3), seed
        model["loads"] = [load for load in model["loads"] if not load.keys() & {"dT", "rz"}]
        assert frames.solve(frames.stiffened(model), "ultimate_factor") == approx([collapse], rel=1e-3), seed


@pytest.mark.parametrize("dimensions, seed", [(2, 0), (2, 1), (3, 0), (3, 1)])
def test_no_result_depends_on_how_the_frame_is_turned(frames, dimensions, seed):
    model = frames.everyday(seed, dimensions, "aisc") | {"analysis": "second_order"}
    beams = [name for name, member in model["members"].items() if member["type"] == "beam"][::3]
    responses = [
        *(f"{force} {name} 1" for force in ("N", "Vy", "Mz") for name in beams),
        "buckling_factor",
        "frequency 2",
    ]
    upright, turned = (frames.solve(each, *responses, *FACTORS) for each in (model, frames.turned(model, seed)))
    assert turned[:-1] == approx(upright[:-1], rel=1e-7, abs=1e-8) and turned[-1] == approx(upright[-1], rel=1e-4)
