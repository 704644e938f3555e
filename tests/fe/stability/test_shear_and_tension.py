"""Shear deformation, slender ties and slack ties, against closed forms and against many short members."""

import numpy as np
import pytest
from pytest import approx

ROD = {"A": 3.14e-4, "Iz": 7.85e-9, "E": 2.1e8, "Wz": 7.85e-7}
SHEAR = {"G": 8e7, "Ay": 1e-4}
RIGIDITY, SHEAR_RIGIDITY = 2e4, 8e3


@pytest.mark.parametrize(
    "supports, length", [({0: "pinned", 1: ["uy"]}, 6), ({0: "fixed"}, 12), ({0: "fixed", 1: ["uy", "rz"]}, 3)]
)
def test_engesser_s_load(frames, supports, length):
    model = frames.line(section=SHEAR | {"Mpz": 1e4}, supports=supports, loads=[{"node": 1, "fx": -1}])
    expected = 1 / (length**2 / (np.pi**2 * RIGIDITY) + 1 / SHEAR_RIGIDITY)
    assert frames.solve(model, "buckling_factor", "ultimate_factor") == approx([expected] * 2, rel=1e-4)


def test_a_propped_column_buckles_where_its_determinant_vanishes(frames):
    model = frames.line(section=SHEAR, supports={0: "fixed", 1: ["uy"]}, loads=[{"node": 1, "fx": -1}])
    (load,) = frames.solve(model, "buckling_factor")
    kl = 6 * np.sqrt(load / RIGIDITY / (1 - load / SHEAR_RIGIDITY))
    assert np.tan(kl) == approx(kl * (1 - load / SHEAR_RIGIDITY), rel=1e-5) and np.pi < kl < 4.5
    model["analysis"], model["loads"] = "second_order", [{"node": 1, "fx": "-P"}]
    assert frames.runs(model, ["ux 1"], P=[0.999 * load, 1.001 * load]).collapsed.tolist() == [False, True]


def test_the_frequency_of_a_beam_that_deforms_in_shear(frames):
    model = frames.line(section=SHEAR | {"mass": 0.1}, supports={0: "pinned", 1: "pinned"})
    k = np.pi / 6
    expected = k**2 * np.sqrt(RIGIDITY / 0.1 / (1 + RIGIDITY * k**2 / SHEAR_RIGIDITY)) / (2 * np.pi)
    assert frames.solve(model, "frequency") == approx([expected], rel=1e-6)


@pytest.mark.parametrize("released", [False, True])
def test_a_beam_column_in_shear_against_its_differential_equation(frames, released):
    """M'' (1 - P / GAs) + P M / EI = w, with no rotation of the section at the fixed end."""
    loads = [{"node": 1, "fx": -2000}, {"member": 1, "wy": -10}]
    section = SHEAR | ({"releases": {2: "pinned"}} if released else {})
    model = frames.line(section=section, supports={0: "fixed", 1: ["uy"]}, loads=loads, analysis="second_order")
    x = np.linspace(0, 6, 20001)
    k = np.sqrt(2000 / RIGIDITY / (1 - 2000 / SHEAR_RIGIDITY))
    free = 10 * RIGIDITY / 2000 * (np.cos(k * (x - 3)) / np.cos(3 * k) - 1)
    unit = np.sin(k * (6 - x)) / np.sin(6 * k)
    turns = [np.trapezoid(each * (1 - x / 6), x) / RIGIDITY for each in (free, unit)]
    fixing = -turns[0] / (turns[1] + 1 / (6 * SHEAR_RIGIDITY))
    assert frames.solve(model, "Mz 1 1") == approx([fixing], rel=1e-6)
    assert frames.value(model, quantity="Mz", member=1, reduce="max") == approx((free + fixing * unit).max(), rel=1e-5)


@pytest.mark.parametrize("kl", [7.9, 8.1, 70, 2000])
def test_a_slender_tie_under_its_weight(frames, kl):
    k = kl / 10
    loads = [{"node": 1, "fx": k**2 * 2.1e8 * 7.85e-9}, {"member": 1, "wy": -0.025}]
    fixed = frames.line(1, 10, ROD, supports={0: "fixed", 1: ["uy", "rz"]}, loads=loads, analysis="second_order")
    assert frames.solve(fixed, "Mz 1") == approx([-0.025 / k**2 * (5 * k / np.tanh(5 * k) - 1)], rel=2e-5)
    pinned, sagging = fixed | {"supports": {0: "pinned", 1: ["uy"]}}, 0.025 / k**2 * (1 - 1 / np.cosh(min(5 * k, 100)))
    turn = (0.125 - 0.025 * np.tanh(5 * k) / k) / loads[0]["fx"]
    assert frames.solve(pinned, "Mz 1", "rz 1") == approx([sagging, turn], rel=1e-4)
    assert frames.value(pinned, check="abs(Mz)", member=1) == approx(sagging, rel=1e-4)


@pytest.mark.parametrize("axis", ["y", "z"])
def test_a_tie_under_any_load_against_short_members(frames, axis):
    """The short members are below the limit of the polynomials, and have the loads at their nodes or all along them."""
    section, moment, shear = (
        ROD | {"G": 8e7, "J": 1e-8, "Iy": ROD["Iz"], "Wy": ROD["Wz"]},
        *("Mz Vy", "My Vz")[axis == "z"].split(),
    )

    def model(count, loads):
        supports = {0: "fixed", count: ["uy", "uz"]}
        line = frames.line(count, 10, section, supports=supports, loads=[{"node": count, "fx": 30}, *loads])
        return line | {"nodes": {n: [*at, 0] for n, at in line["nodes"].items()}, "analysis": "second_order"}

    w, f = f"w{axis}", f"f{axis}"
    one = model(1, [{"member": 1, w: [0.1, -0.3], "from": 0.1, "to": 0.5}, {"member": 1, "at": 0.95, f: 0.2}])
    patch = [{"member": n, w: [0.1 - 0.05 * (n - 3), 0.1 - 0.05 * (n - 2)]} for n in range(3, 11)]
    many = model(20, [*patch, {"node": 19, f: 0.2}])
    for keys in ({"quantity": q, "reduce": r} for q in (moment, shear, "stress") for r in ("max", "min")):
        assert frames.value(one, members="all", **keys) == approx(frames.value(many, members="all", **keys), rel=1e-4)
    turn = "r" + moment[1]
    assert frames.solve(one, f"{turn} 1", f"{f} 0") == approx(frames.solve(many, f"{turn} 20", f"{f} 0"), rel=1e-5)


def test_tension_straightens_a_bow(frames):
    model = frames.line(1, 10, ROD | {"bow": 0.05}, supports={0: "pinned", 1: ["uy"]}, analysis="second_order")
    model["loads"], euler = [{"node": 1, "fx": 80}], np.pi**2 * 2.1e8 * 7.85e-9 / 100
    assert frames.solve(model, "Mz 1", "rz 1") == approx([4 / (1 + 80 / euler), 0.005 * np.pi * 80 / (80 + euler)])


def braced(storeys, **more):
    bar = {"type": "truss", "E": 2e8, "A": 1e-2}
    nodes = {f"{side}{n}": [4 * (side == "r"), 3 * n] for side in "lr" for n in range(storeys + 1)}
    members = {f"floor{n}": bar | {"nodes": [f"l{n}", f"r{n}"]} for n in range(1, storeys + 1)}
    for n, (a, b) in ((n, pair) for n in range(storeys) for pair in ("ll", "rr", "lr", "rl")):
        tie = {"A": 5e-4 * (1 + (a == "l")), "tension_only": True} if a != b else {}
        members[f"{a}{b}{n}"] = bar | {"nodes": [f"{a}{n}", f"{b}{n + 1}"]} | tie
    loads = [{"node": f"l{storeys}", "fx": "H"}, {"nodes": [f"l{storeys}", f"r{storeys}"], "fy": -500}]
    return {"nodes": nodes, "members": members, "supports": {"l0": "pinned", "r0": "pinned"}, "loads": loads} | more


@pytest.mark.parametrize("analysis", ["first_order", "second_order"])
def test_crossed_ties_against_a_frame_without_the_slack_ones(frames, analysis):
    model, pushes = braced(3, analysis=analysis), [40, -40, 0.01, 0]
    responses = ["ux l3", "N lr0", "N rl1", "fx l0"]
    runs = frames.runs(model, responses, H=pushes)
    assert not runs.failures and not runs.collapsed.any()
    for row, (kept, slack) in enumerate([("N lr0", "rl"), ("N rl1", "lr")]):
        members = {name: each | {"tension_only": False} for name, each in model["members"].items() if name[:2] != slack}
        expected = frames.solve(model | {"members": members}, "ux l3", kept, "fx l0", H=pushes[row])
        assert [runs.responses[name][row] for name in ("ux l3", kept, "fx l0")] == approx(expected, abs=1e-6)
    assert runs.responses["N rl1"][0] == runs.responses["N lr0"][1] == 0
    assert (runs.responses["N lr0"] >= -1e-6).all() and (runs.responses["N rl1"] >= -1e-6).all()


def test_a_lone_tie_that_is_pushed_leaves_a_mechanism(frames):
    model = braced(1)
    del model["members"]["rl0"]
    runs = frames.runs(model, ["N lr0"], H=[40, -40])
    assert runs.responses["N lr0"][0] == approx(50)
    assert runs.failures == {1: "the structure is a mechanism once tie lr0 goes slack"}


def test_a_braced_frame_collapses_when_its_one_taut_tie_yields(frames):
    model = braced(1)
    model["members"]["lr0"]["Np"], model["members"]["rl0"]["Np"] = 100, 60
    model["loads"][1]["constant"] = True
    assert frames.runs(model, ["collapse_factor"], H=[10, -10]).responses["collapse_factor"] == approx([8, 4.8])
    model["loads"].append({"node": "l1", "fx": -50, "constant": True})
    assert frames.solve(model, "collapse_factor", H=10) == [0]


def test_a_braced_frame_buckles_against_one_tie(frames):
    """Under gravity alone both ties are slack, and the one that the frame falls against holds it."""
    model = braced(1)
    for member in model["members"].values():
        member["A"] = 5e-4 if member.get("tension_only") else 100
    stiffness = 2e8 * 5e-4 / 5 * 0.8**2
    found = frames.runs(model, ["buckling_factor"], H=[0, 1e-3, -1e-3]).responses["buckling_factor"]
    assert found == approx([stiffness * 3 / 1000] * 3, rel=1e-4)


@pytest.mark.parametrize("push, slack", [(10, "rl"), (-10, "lr")])
def test_load_factors_and_frequencies_against_a_frame_without_the_slack_ties(frames, push, slack):
    model, responses = braced(2, masses={"l2": 5}), ["first_yield_factor", "ultimate_factor", "frequency"]
    for name, member in model["members"].items():
        member["Np"] = {"lr": 100, "rl": 60}.get(name[:2], 1e4)
    model["loads"][1]["constant"] = True
    members = {name: each | {"tension_only": False} for name, each in model["members"].items() if name[:2] != slack}
    expected = frames.solve(model | {"members": members}, *responses, H=push)
    runs = frames.runs(model, responses, H=[push, -3 * push])
    assert not runs.failures and [runs.responses[name][0] for name in responses] == approx(expected, rel=1e-5)
