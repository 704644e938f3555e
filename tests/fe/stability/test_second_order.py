"""Second-order analysis, buckling and vibration against closed forms, with one element to a member."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special

from betaband.errors import InputError
from betaband.study.options import Misfit

EI, L = 2e4, 6.0
EULER = np.pi**2 * EI / L**2
SECOND = {"analysis": "second_order"}
PINNED = {0: "pinned", 1: ["uy"]}


def strut(frames, force, *loads, supports=PINNED, **section):
    return frames.line(section=section, supports=supports, loads=[{"node": 1, "fx": force}, *loads], **SECOND)


@pytest.mark.parametrize("share", [0.1, 0.9, -4])
def test_a_cantilever_sways_by_the_stability_functions(frames, share):
    force = share * EULER / 4
    k = np.sqrt(complex(force / EI))
    lever = (np.tan(k * L) / k).real
    model = strut(frames, -force, {"node": 1, "fy": 10}, supports={0: "fixed"})
    expected = [10 * (lever - L) / force, -10 * lever, -10, 10 * lever]
    assert frames.solve(model, "uy 1", "mz 0", "fy 0", "Mz 1") == approx(expected, rel=1e-8)


@pytest.mark.parametrize("released", [False, True])
def test_span_loads_and_a_bow_are_amplified(frames, released):
    force, more = 0.7 * EULER, {"releases": {1: "pinned", 2: "pinned"}} if released else {}
    k = np.sqrt(force / EI)
    for load, moment in (
        ({"wy": -5}, 5 / k**2 * (1 / np.cos(k * L / 2) - 1)),
        ({"at": 0.5, "fy": -8}, 8 * np.tan(k * L / 2) / (2 * k)),
    ):
        assert frames.solve(strut(frames, -force, {"member": 1, **load}, **more), "Mz 1") == approx(
            [moment], rel=3e-4 if "at" in load else 1e-7
        )
    assert frames.solve(strut(frames, -force, bow=0.01, **more), "Mz 1") == approx([-force * 0.01 / 0.3], rel=1e-6)


def test_a_leaning_column(frames):
    model = frames.line(supports={0: "fixed"}, loads=[{"node": 1, "fy": -700}], sway=0.002, **SECOND)
    model["nodes"][1], k = [0, L], np.sqrt(700 / EI)
    assert frames.solve(model, "mz 0") == approx([700 * 0.002 * np.tan(k * L) / k], rel=1e-3)


def test_settlement_and_warming_act_on_the_displaced_frame(frames):
    """Warming compresses a strut with fixed ends, which lowers its stiffness against the settlement of one."""
    loads = [{"member": 1, "dT": 500}, {"node": 1, "uy": 0.01}]
    model = frames.line(section={"expansion": 1e-5}, supports={0: "fixed", 1: "fixed"}, loads=loads, **SECOND)
    u = np.sqrt(1e4 / EI) * L / 2
    assert frames.solve(model, "N 1", "fy 1") == approx([-1e4, 1e4 / L * 0.01 * u / (np.tan(u) - u)], rel=1e-6)


def test_an_unstable_sample_is_infinite_in_every_response_and_no_failed_run(frames):
    model = strut(frames, "-P", {"member": 1, "wy": -1}, E="E")
    runs = frames.runs(
        model, ["Mz 1", "buckling_factor"], P=EULER * np.array([0.999, 1.001, 4.5, 30, 1]), E=[2e8] * 4 + [-1]
    )
    assert list(runs.failures) == [4] and runs.collapsed.tolist() == [False, True, True, True, False]
    assert np.isposinf(runs.parts["Mz 1"].values[1:4]).all()


def test_a_member_buckles_between_nodes_that_cannot_move(frames):
    model = strut(frames, "-P", supports={0: "fixed", 1: ["uy", "rz"]})
    assert frames.runs(model, ["ux 1"], P=EULER * np.array([3.99, 4.01, 9])).collapsed.tolist() == [False, True, True]


@pytest.mark.parametrize("supports, loads", [({0: "fixed"}, [0.25, 2.25, 6.25]), (PINNED, [1, 4, 9])])
@pytest.mark.parametrize("count", [1, 40])
def test_euler_loads_of_several_modes(frames, supports, loads, count):
    model = frames.line(count, supports={count * node: held for node, held in supports.items()})
    model["loads"] = [{"node": count, "fx": -EULER}]
    assert frames.solve(model, *(f"buckling_factor {mode}" for mode in (1, 2, 3))) == approx(loads, rel=1e-5)


def test_a_column_buckles_under_its_own_weight_as_greenhill_found(frames):
    weight = (1.5 * optimize.brentq(lambda x: special.jv(-1 / 3, x), 1, 3)) ** 2 * EI / L**3
    model = frames.line(section={"Mpz": 10}, supports={0: "fixed"}, loads=[{"member": 1, "wx": "-w"}])
    assert frames.solve(model, "buckling_factor", "ultimate_factor", w=1) == approx([weight] * 2, rel=1e-5)
    assert frames.runs(model | SECOND, ["uy 1"], w=weight * np.array([0.999, 1.001])).collapsed.tolist() == [
        False,
        True,
    ]


def test_constant_loads_are_held_and_a_bar_buckles_if_it_has_a_second_moment(frames):
    model = strut(frames, -100, {"node": 1, "fx": "-P", "constant": True}, type="truss")
    found = frames.runs(model, ["buckling_factor"], P=[1000, 2 * EULER]).responses["buckling_factor"]
    assert found == approx([(EULER - 1000) / 100, 0])


@pytest.mark.parametrize("count", [1, 40])
def test_nothing_in_compression_is_a_failed_run(frames, count):
    model = frames.line(count, supports={0: "fixed"}, loads=[{"node": count, "fx": "P", "fy": 1}])
    runs = frames.runs(model, ["buckling_factor"], P=[5, 0, -5])
    assert list(runs.failures) == [0, 1] and "compress no member" in runs.failures[0]


@pytest.mark.parametrize("count", [1, 30])
def test_frequencies_of_a_cantilever_in_bending_and_in_stretching(frames, count):
    roots = [optimize.brentq(lambda x: np.cos(x) * np.cosh(x) + 1, a, a + 2) for a in (1, 4, 7)]
    expected = sorted([*np.square(roots) * np.sqrt(EI / 0.08) / (2 * np.pi * L**2), np.sqrt(2e6 / 0.08) / (4 * L)])
    model = frames.line(count, section={"mass": 0.08}, supports={0: "fixed"})
    assert frames.solve(model, *(f"frequency {mode}" for mode in (1, 2, 3, 4))) == approx(expected, rel=1e-6)


def test_a_mass_at_a_node_and_a_compressed_beam(frames):
    model = frames.line(supports={0: "fixed"}, masses={1: 2.0})
    assert frames.solve(model, "frequency") == approx([np.sqrt(3 * EI / L**3 / 2) / (2 * np.pi)])
    assert "only 2 modes" in frames.runs(model, ["frequency 3"]).failures[0]
    at_rest = np.pi / (2 * L**2) * np.sqrt(EI / 0.08)
    assert frames.solve(strut(frames, -0.75 * EULER, mass=0.08), "frequency") == approx([at_rest / 2])


def test_what_cannot_be_analysed_is_refused(frames):
    with pytest.raises(Misfit, match="no mass"):
        frames.problem(strut(frames, -1), ["frequency"])
    with pytest.raises(InputError, match="member 1 releases Vy"):
        frames.problem(strut(frames, -1, releases={1: ["Vy"]}), ["ux 1"])


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_sample_is_the_same_to_the_bit_in_any_batch(frames, dimensions):
    model = frames.random(3, dimensions, "aisc") | SECOND | {"sway": "0.005 * b"}
    for place, member in enumerate(model["members"].values()):
        member["E"] = f"2e7 * {'ab'[place % 2]}"
    points = dict(zip("ab", np.random.default_rng(0).uniform(0.6, 1.3, (2, 4)), strict=True))
    responses = [f"Mz {next(iter(model['members']))}", "ux n101", "buckling_factor", "ultimate_factor"]
    whole = frames.runs(model, responses, **points)
    assert not whole.failures and not whole.collapsed.any()
    for rows in ([2], [3, 0]):
        part = frames.runs(model, responses, **{name: column[rows] for name, column in points.items()})
        assert all(part.responses[name].tobytes() == whole.responses[name][rows].tobytes() for name in responses)
