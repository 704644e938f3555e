"""Each combination against a model file that has only its loads, already factored."""

import numpy as np
import pytest
from pytest import approx

from betaband.columns import Runs, take
from betaband.fe.places import parse
from betaband.fe.solver import Solver

COMBINATIONS = {"a": {"dead": 1.35, "live": "1.5 * x"}, "b": {"dead": 1, "wind": "-x"}, "c": {"wind": 1.5, "live": 0.7}}
ELASTIC = {
    "drift": {"quantity": "ux", "node": "n101"},
    "moment": {"quantity": "Mz", "members": "all"},
    "least": {"quantity": "N", "members": "all", "reduce": "min"},
    "each": {"quantity": "Vy", "members": "all", "reduce": "none"},
    "base": {"quantity": "fx", "nodes": "all", "reduce": "sum"},
    "used": {"check": "abs(N) / Np + (Mz / 150)^2 * x", "members": "all"},
}
FACTORS = {name: {"quantity": f"{name}_factor"} for name in ("collapse", "first_yield", "buckling", "ultimate")}


def in_cases(model):
    for number, load in enumerate(model["loads"]):
        load |= {"case": ("dead", "live", "wind")[number % 4]} if number % 4 < 3 else {}
    for member in model["members"].values():
        member["E"] = "2e8 * x"
    return model | {"combinations": COMBINATIONS}


def alone(model, name, x):
    factors = {case: eval(str(factor), {"x": x}) for case, factor in COMBINATIONS[name].items()} | {None: 1}
    loads = [
        {key: (np.array(value) * factors[load.get("case")]).tolist() if key[0] in "fwurd" or key == "mz" else value
         for key, value in load.items() if key != "case"}
        for load in model["loads"] if load.get("case") in factors
    ]  # fmt: skip
    return model | {"loads": loads, "combinations": {}}


def envelope(name, values):
    if name in ("least", *FACTORS):
        return np.min(values, axis=0)
    return np.take_along_axis(np.array(values), np.abs(values).argmax(axis=0)[None], axis=0)[0]


@pytest.mark.parametrize(
    "dimensions, analysis, responses",
    [
        (2, "first_order", ELASTIC | FACTORS),
        (3, "first_order", ELASTIC),
        (3, "second_order", ELASTIC),
        (2, "first_order", {"drift": ELASTIC["drift"], "roller": {"quantity": "ux", "node": "n100"}}),
        (3, "first_order", {"drift": ELASTIC["drift"]}),
    ],
)
def test_a_response_is_the_envelope_of_separate_analyses(frames, dimensions, analysis, responses):
    for seed in range(2):
        model, x = in_cases(frames.everyday(seed, dimensions)) | {"analysis": analysis}, [0.8, 1.3]
        named = {f"{name}_b": keys | {"combination": "b"} for name, keys in responses.items() if name != "drift"}
        found = frames.runs(model, responses | named, x=x)
        assert not found.failures
        apart = {name: frames.runs(alone(model, name, x[1]), responses, x=x[1:]).responses for name in COMBINATIONS}
        for name in responses:
            expected = envelope(name, [each[name][0] for each in apart.values()])
            assert found.responses[name][1] == approx(expected, rel=1e-6, abs=1e-9), (seed, name)
            if name != "drift":
                assert found.responses[f"{name}_b"][1] == approx(apart["b"][name][0], rel=1e-6, abs=1e-9)


def test_a_force_and_a_reaction_by_the_reciprocal_theorem(frames):
    bar = {"type": "truss", "E": 2e8, "A": "1e-3 * x", "expansion": 1e-5}
    loads = [{"node": 0, "fx": 10, "case": "dead"}, {"node": 0, "fy": -20, "case": "live"}]
    loads += [{"member": 1, "dT": 15, "case": "wind"}, {"node": 2, "uy": 1e-3}]
    model = {
        "nodes": {0: [0, 0], 1: [-2, 3], 2: [0, 3], 3: [4, 3]},
        "members": {n: bar | {"nodes": [0, n]} for n in (1, 2, 3)},
        "supports": dict.fromkeys((1, 2, 3), "pinned"),
        "loads": loads,
        "combinations": COMBINATIONS,
    }
    for keys in ({"quantity": "N", "member": 1}, {"quantity": "fy", "node": 2}):
        expected = envelope("", [frames.value(alone(model, name, 1.2), {"x": 1.2}, **keys) for name in COMBINATIONS])
        assert frames.value(model, {"x": 1.2}, **keys) == approx(expected)


def test_parts_name_the_member_and_the_combination_and_do_not_depend_on_the_batch(frames):
    model, points = in_cases(frames.everyday(1)), {"x": np.linspace(0.5, 1.5, 5)}
    solver = Solver(frames.problem(model, ELASTIC | {"collapse": FACTORS["collapse"]}, "x"))
    whole = Runs.join(list(solver.run(points)))
    (one,) = solver.run(take(points, [3]))
    for name, parts in whole.parts.items():
        assert np.array_equal(parts.values[3], one.parts[name].values[0])
    assert whole.places["collapse"] == ("a", "b", "c")
    assert whole.responses["collapse"] == approx(whole.parts["collapse"].values.min(axis=1))
    worst = whole.places["used"][whole.parts["used"].values[3].argmax()]
    member, combination, position = parse(worst, model["members"], COMBINATIONS)
    keys = {"check": ELASTIC["used"]["check"], "member": member, "combination": combination}
    assert position is None and frames.value(model, {"x": 1.25}, **keys) == approx(whole.responses["used"][3])


def test_a_combination_that_cannot_buckle_the_frame_does_not_govern(frames):
    model = frames.line(supports={0: "pinned", 1: ["uy"]}, loads=[{"node": 1, "fx": 100, "case": "axial"}])
    model["combinations"] = {"pull": {"axial": 1}, "push": {"axial": -2}}
    assert frames.value(model, quantity="buckling_factor") == approx(np.pi**2 * 2e4 / 36 / 200)
    runs = frames.runs(model, {"y": {"quantity": "buckling_factor", "combination": "pull"}})
    assert "nothing can buckle" in runs.failures[0]


def test_a_frame_that_is_unstable_in_one_combination_has_collapsed(frames):
    model = frames.line(supports={0: "pinned", 1: ["uy"]}, loads=[{"node": 1, "fx": -1, "case": "axial"}])
    model |= {"combinations": {"light": {"axial": 1}, "heavy": {"axial": "P"}}, "analysis": "second_order"}
    runs = frames.runs(model, ["ux 1"], P=[5000, 6000])
    assert not runs.failures and runs.collapsed.tolist() == [False, True]
