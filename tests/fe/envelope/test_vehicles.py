"""Vehicles against closed forms, and against point loads that are stepped across as samples."""

import numpy as np
import pytest
from pytest import approx

from betaband.columns import single
from betaband.fe.picture import Picture
from betaband.fe.places import parse
from betaband.fe.solver import Solver

AXLES = [[0, 60], [3.2, 120], [4.5, 90]]


def simple(frames, axles, section=None, **more):
    vehicle = {"axles": axles, "along": [1], "direction": [0, -2]}
    return frames.line(1, 10, section, supports={0: "pinned", 1: ["uy"]}, loads=[vehicle]) | more


def stepped(frames, model, responses, path, lengths, direction, step, **point):
    """Each axle is a point load on every member of the path, which is zero unless it is there."""
    edges, loads, points = np.cumsum([0, *lengths]), [], {}
    front = np.arange(-0.1, edges[-1] + 4.6, step)
    nodes = np.append(edges, edges[-1] - edges)
    front = np.concatenate([front, *(nodes + behind + aside for behind, _ in AXLES for aside in (-1e-7, 1e-7))])
    for axle, (behind, force) in enumerate(AXLES):
        x = np.append(front - behind, edges[-1] - front + behind)
        for place, (member, backwards) in enumerate(path):
            share = (x - edges[place]) / lengths[place]
            points[f"P{axle}_{place}"] = force * ((share >= 0) & (share < 1))
            points[f"a{axle}_{place}"] = np.clip(1 - share if backwards else share, 0, 1)
            parts = {f"f{axis}": f"{each} * P{axle}_{place}" for axis, each in zip("xyz", direction, strict=False)}
            loads.append({"member": member, "at": f"a{axle}_{place}"} | parts)
    points |= {name: np.full(len(x), value) for name, value in point.items()}
    return frames.runs(model | {"loads": model["loads"] + loads}, responses, **points).responses


def test_closed_forms_of_a_simple_span(frames):
    model = simple(frames, [[0, 100], ["gap", 100]], {"Mpz": 810})
    for gap in (2, 7):
        moment = max(200 * (5 - gap / 4) ** 2 / 10, 250)
        found = frames.solve(model, "Mz 1", "Vy 1 2", "fy 0", "collapse_factor", gap=gap)
        assert found == approx([moment, 200 - 10 * gap, 200 - 10 * gap, 810 / moment], rel=3e-4)


def test_the_vehicle_comes_on_and_goes_off(frames):
    model = simple(frames, [[0, 100]], supports={0: "fixed"})
    model["loads"].append({"node": 1, "fy": 70})
    assert frames.value(model, quantity="Mz", member=1, end=1) == approx(700)
    assert frames.value(model, quantity="Mz", member=1, end=1, reduce="min") == approx(-300)


@pytest.mark.parametrize("dimensions, analysis", [(2, "first_order"), (3, "first_order"), (2, "second_order")])
def test_a_continuous_girder_against_stepping(frames, dimensions, analysis):
    lengths, space = [8, 13, 6], dimensions == 3
    section = frames.beam | {"Wz": 1e-3, "Wy": 1e-3, "G": 8e7, "J": 1e-5, "Iy": 1e-4, "Ay": 4e-4, "Az": 4e-4}
    model = {
        "nodes": {n: [x, 0, 0][:dimensions] for n, x in enumerate([0, 8, 21, 27])},
        "members": {name: section | {"nodes": ends} for name, ends in (("a", [0, 1]), ("b", [2, 1]), ("c", [2, 3]))},
        "supports": {0: "fixed"} | {n: ["uy", "uz"][: dimensions - 1] for n in (1, 2, 3)},
        "loads": [{"members": "all", "wy": "-g"}, {"member": "b", "at": 0.45, "fy": -80}, {"node": 3, "fx": -300}],
        "analysis": analysis,
    }
    responses = {
        "sagging": {"quantity": "Mz", "member": "a", "reduce": "max"},
        "moments": {"quantity": "Mz", "members": "all", "reduce": "none"},
        "shears": {"quantity": "Vy", "members": "all", "reduce": "none"},
        "stress": {"quantity": "stress", "member": "b"},
        "uplift": {"quantity": "fy", "node": 3, "reduce": "min"},
        "turn": {"quantity": "rz", "node": 1},
        "check": {"check": "(Mz / 400)^2 + (Vy / 250)^2", "members": "all"},
    }
    direction = [0, -0.8, 0.6] if space else [0, -1]
    vehicle = {"axles": AXLES, "along": ["a", "b", "c"], "direction": direction}
    found = frames.runs(model | {"loads": [*model["loads"], vehicle]}, responses, g=[5, 12])
    path = [("a", False), ("b", True), ("c", False)]
    for name, values in stepped(frames, model, responses, path, lengths, direction, 0.04, g=12).items():
        expected = values.min(axis=0) if name == "uplift" else np.abs(values).max(axis=0)
        own = found.responses[name][1]
        assert (own if name == "uplift" else np.abs(own)) == approx(expected, rel=1e-3), name


def truss(panels=4):
    bar = {"type": "truss", "E": 2e8, "A": 4e-3}
    nodes = {f"{side}{n}": [3 * n, 3 * (side == "t")] for side in "bt" for n in range(panels + 1)}
    pairs = [(f"{a}{n}", f"{b}{n + 1}") for a, b in ("bb", "tt", "bt", "tb") for n in range(panels)]
    pairs += [(f"b{n}", f"t{n}") for n in range(panels + 1)]
    members = {a + b: bar | {"nodes": [a, b]} | ({"A": "4e-3 * x"} if a[0] != b[0] else {}) for a, b in pairs}
    supports = {"b0": "pinned", f"b{panels - 1}": ["uy"]}
    return {
        "nodes": nodes,
        "members": members,
        "supports": supports,
        "loads": [{"members": "all", "weight": [0, -800]}],
    }


@pytest.mark.parametrize("ties", [False, True])
def test_a_truss_by_influence_lines_against_stepping(frames, ties):
    model, deck = truss(), [f"b{n}b{n + 1}" for n in range(4)]
    for name in ("b1t2", "t1b2"):
        model["members"][name]["tension_only"] = ties
    responses = {
        "forces": {"quantity": "N", "members": "all", "reduce": "none"},
        "tip": {"quantity": "uy", "node": "b4"},
        "reaction": {"quantity": "fy", "node": "b3"},
        "check": {"check": "max(N, -2 * N) / A", "members": "all"},
    }
    vehicle = {"axles": [[behind, f"{force} / Q"] for behind, force in AXLES], "along": deck, "direction": [0, -1]}
    moving = model | {"loads": [*model["loads"], vehicle | {"case": "lorry"}], "combinations": {"one": {"lorry": "Q"}}}
    found = frames.runs(moving, responses, x=[2, 0.3], Q=[3, 4])
    for name, values in stepped(
        frames, model, responses, [(m, False) for m in deck], [3] * 4, [0, -1], 0.5, x=0.3
    ).items():
        assert np.abs(found.responses[name][1]) == approx(np.abs(values).max(axis=0), rel=1e-5), name


def test_two_vehicles_take_their_worst_positions_independently(frames):
    model = truss()
    model["loads"] = [
        {"axles": [[0, 100]], "along": [f"{side}{n}{side}{n + 1}" for n in range(count)], "direction": [0, -1]}
        for side, count in (("b", 4), ("t", 2))
    ]
    assert frames.solve(model, "fy b3", x=1) == approx([100 * 4 / 3 + 100 * 2 / 3])


def test_places_and_the_drawing_say_where_the_vehicle_stands(frames):
    model = simple(frames, [[0, 100]], combinations={"uls": {"traffic": 1.5}})
    model["loads"] = [model["loads"][0] | {"case": "traffic"}, {"member": 1, "at": 0.25, "fy": -300}]
    runs = frames.runs(model, ["Mz 1"])
    place = runs.places["Mz 1"][runs.parts["Mz 1"].values[0].argmax()]
    assert place == "1, span, uls, vehicle at 0.2-0.3 of 1, highest"
    assert parse(place, ["1"], ["uls"]) == ("1", "uls", "vehicle at 0.2-0.3 of 1")
    drawing = Picture.take(Solver(frames.problem(model, ["Mz 1"])), single({})).drawing()
    assert drawing["shown"] == "uls, first axle 2.5 along the path, going forwards"
    assert drawing["governing"]["Mz 1"]["value"] == approx(450 * 2.5 * 7.5 / 10)


def test_the_ultimate_load_under_a_vehicle(frames):
    model = simple(frames, [[0, 100]], {"Mpz": 500, "Iz": 1e-2}, supports={0: "fixed", 1: ["uy"]})
    expected = (3 + 8**0.5) * 500 / 10 / 100
    assert frames.solve(model, "ultimate_factor", "collapse_factor") == approx([expected] * 2, rel=1e-3)


def test_a_random_span_and_a_path_that_is_a_group_of_a_mesh(frames):
    model = simple(frames, [[0, 100], [2, 100]], nodes={0: [0, 0], 1: ["span", 0]})
    runs = frames.runs(model, ["Mz 1"], span=[10, 20, 0])
    assert runs.responses["Mz 1"][:2] == approx([405, 902.5], rel=3e-4) and "zero length" in runs.failures[2]
    nodes = "".join(f"{n + 1}, {2.5 * n}, 0, 0\n" for n in range(5))
    sets = "*NSET, NSET=left\n1\n*NSET, NSET=right\n5\n"
    (frames.folder / "deck.inp").write_text(
        f"*NODE\n{nodes}*ELEMENT, TYPE=B31, ELSET=s\n1, 3, 2\n2, 4, 5\n3, 1, 2\n4, 3, 4\n{sets}"
    )
    meshed = {"mesh": "deck.inp", "sections": model["sections"], "supports": {"left": "pinned", "right": ["uy"]}}
    meshed["loads"] = [model["loads"][0] | {"along": "s"}]
    assert frames.value(meshed, quantity="Mz", members="all") == approx(405, rel=3e-4)


def test_a_pier_buckles_first_with_the_vehicle_on_top(frames):
    bar = {"type": "truss", "E": 2e8, "A": 0.01, "Iz": 1e-6}
    model = simple(frames, [[0, 100], [2, 50]], supports={0: "pinned", "foot": "pinned"})
    model["nodes"]["foot"], model["members"]["pier"] = [10, -4], bar | {"nodes": ["foot", 1]}
    assert frames.solve(model, "buckling_factor") == approx([np.pi**2 * 200 / 16 / 140])
