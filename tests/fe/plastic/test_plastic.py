"""Both routes to collapse, against closed forms and against each other."""

import numpy as np
import pytest
from pytest import approx

from betaband.columns import Runs, single, take
from betaband.fe.plastic import analysis, limit
from betaband.fe.plastic.steps import trace
from betaband.fe.plastic.surfaces import FACETING_ERROR, orbison, surface
from betaband.fe.plastic.tangent import TANGENTS
from betaband.fe.solver import Solver

BOTH = ("collapse_factor", "first_yield_factor")
KNOWN = [
    "fixed_beam_udl",
    "propped_cantilever_udl",
    "portal_beam",
    "portal_sway",
    "portal_combined",
    "two_storey",
    "hinge_unloading",
    "three_bar_truss",
    "space_frame_2storey",
]


def collapse(frames, model):
    """The collapse factor, once both routes agree on it."""
    (factor,) = frames.solve(model, "collapse_factor")
    assert trace(frames.sample(model)).collapse_factor == approx(factor, rel=1e-6)
    return factor


@pytest.mark.parametrize("name", KNOWN)
def test_known_frames(frames, name):
    model, expected = frames.case(name), frames.cases[name]["expected"]
    assert [collapse(frames, model), *frames.solve(model, BOTH[1])] == approx([expected[key] for key in BOTH], rel=1e-7)


@pytest.mark.parametrize("name", ["portal_beam", "portal_sway", "portal_combined", "two_storey", "three_bar_truss"])
def test_hinges_form_at_the_known_factors(frames, name):
    found = [hinge.factor for hinge in trace(frames.sample(frames.case(name))).hinges]
    assert found == approx(sorted({event["factor"] for event in frames.cases[name]["expected"]["events"]}), rel=2e-6)


def test_a_singular_stiffness_is_no_collapse_while_a_hinge_can_unload(frames):
    history = trace(frames.sample(frames.case("hinge_unloading")))
    assert history.collapse_factor == approx(20 / 7)
    assert [hinge.unloaded for hinge in history.hinges] == [approx(2.5), None, None]


def test_a_span_hinge_is_not_forced_to_midspan(frames):
    history = trace(frames.sample(frames.case("propped_cantilever_udl")))
    assert history.collapse_factor == approx((6 + 4 * 2**0.5) * 100 / 360, rel=2e-7)
    assert [hinge.xi for hinge in history.hinges] == approx([0, 2 - 2**0.5], abs=0.01)


@pytest.mark.parametrize(
    "name, key", [("fixed_beam_udl", "uy_node2_at_collapse"), ("three_bar_truss", "uy_node4_at_collapse")]
)
def test_the_curve_runs_from_rest_to_the_known_displacement_at_collapse(frames, name, key):
    curve, expected = trace(frames.sample(frames.case(name))).curve, frames.cases[name]["expected"]
    assert curve[0] == (0, 0) and curve[-1] == approx((expected[key], expected["collapse_factor"]))


def test_the_first_hinge_may_lie_in_a_span_whose_peak_moves(frames):
    """A constant end moment of 40, and a growing uniform load."""
    loads = [{"node": 1, "mz": 40, "constant": True}, {"member": 1, "wy": -1}]
    model = frames.line(section={"Mpz": 100}, supports={0: "pinned", 1: ["uy"]}, loads=loads)
    xi = np.linspace(0, 1, 200_001)[1:-1]
    brute = ((100 - 40 * xi) / (18 * xi * (1 - xi))).min()
    assert [collapse(frames, model), *frames.solve(model, BOTH[1])] == approx([brute, brute], rel=1e-7)


def column(frames, name, axial, sideways, **section):
    section = {"G": 8e7, "J": 1e-5, "Iy": 5e-5, "Np": 2000, "Mpz": 200, "Mpy": 100, "orientation": [0, 0, 1]} | section
    loads = [
        {"node": 1, "fx": -2000 * axial, "constant": True},
        {"node": 1, "fy": 50 * sideways[0], "fz": 25 * sideways[1]},
    ]
    model = frames.line(nodes={0: [0, 0, 0], 1: [4, 0, 0]}, section=section, supports={0: "fixed"}, loads=loads)
    return model | {"yield_surface": name}


@pytest.mark.parametrize(
    "name, axial, sideways, factor",
    [
        ("box", 0.9, (1, 0.5), 1),
        ("aisc", 0.5, (1, 0), 9 / 16),
        ("aisc", 0.1, (1, 1), 0.475),
        ("aisc", -0.6, (1, -2), 0.15),
    ],
)
def test_axial_force_and_biaxial_bending_interact(frames, name, axial, sideways, factor):
    assert collapse(frames, column(frames, name, axial, sideways)) == approx(factor)


@pytest.mark.parametrize("axial, sideways", [(0.5, (1, 0)), (0.5, (0, 1)), (0.0, (1, 1)), (0.3, (1, -0.6))])
def test_orbison_has_z_strong_and_y_weak(frames, axial, sideways):
    mz, my = collapse(frames, column(frames, "orbison", axial, sideways)) * np.array(sideways)

    def value(p, mz, my):
        return 1.15 * p**2 + mz**2 + my**4 + 3.67 * p**2 * mz**2 + 3 * p**6 * my**2 + 4.65 * mz**4 * my**2

    point = np.array([axial, mz, my])
    assert value(*point / 1.001) < 1 < value(*point * 1.011)


def test_orbison_is_faceted_as_a_convex_hull():
    rays = np.random.default_rng(0).normal(size=(3, 5000))
    points = rays / (surface("orbison", 3).facets @ rays).max(axis=0)
    assert (orbison(*points * (1 + 1.1 * FACETING_ERROR)) > 1).all()
    # The surface has hollows, which the hull bridges.
    assert (orbison(*points) > 1).any() and (orbison(*points / 1.001) < 1).all()
    flat = points * [[1], [1], [0]]
    assert (surface("orbison", 2).facets @ flat).max(axis=0) == approx(
        (surface("orbison", 3).facets @ flat).max(axis=0)
    )


@pytest.mark.parametrize("name", ["box", "aisc", "orbison"])
def test_a_bar_yields_at_its_squash_load_on_any_surface(frames, name):
    assert collapse(frames, frames.case("three_bar_truss") | {"yield_surface": name}) == approx(6.5)


def test_capacities_follow_from_the_yield_stress(frames):
    model = frames.line(section={"fy": 2e5, "Zz": 1e-3}, supports={0: "fixed"}, loads=[{"node": 1, "fy": 10}])
    assert collapse(frames, model) == approx(200 / 60)
    assert collapse(frames, model | {"loads": [{"node": 1, "fx": 10}]}) == approx(2e5 * 0.01 / 10)
    model["sections"]["s"]["Mpz"] = 120
    assert collapse(frames, model) == approx(2)
    model["members"][1]["Zz"] = 3e-4
    assert collapse(frames, model) == approx(1)


def test_constant_loads_are_held(frames):
    model = frames.case("portal_combined")
    model["loads"] = [{"node": 2, "fx": 30}, {"node": 3, "fy": -60, "constant": True}]
    assert collapse(frames, model) == approx((6 * 100 - 60 * 4) / (30 * 4))


def test_a_frame_that_cannot_carry_its_constant_loads_has_the_factor_zero(frames):
    """Even if the growing load would relieve it."""
    loads = [{"member": 1, "wy": "-w", "constant": True}, {"member": 1, "wy": 1}]
    model = frames.line(section={"Mpz": 90}, supports={0: "fixed", 1: "fixed"}, loads=loads)
    found = frames.runs(model, BOTH, w=[10, 35, 41]).responses
    assert found["collapse_factor"] == approx([50, 75, 0]) and found["first_yield_factor"] == approx([40, 0, 0])
    for w, factor in ((35, 75), (41, 0)):
        loads[0]["wy"] = -w
        assert collapse(frames, model) == approx(factor)


def test_a_frame_that_cannot_collapse_is_a_failed_run(frames):
    model = frames.case("three_bar_truss")
    del model["members"][1]["Np"], model["members"][3]["Np"]
    assert "cannot collapse" in frames.runs(model, ["collapse_factor"]).failures[0]
    assert trace(frames.sample(model)).collapse_factor == np.inf
    assert frames.solve(model, "first_yield_factor") == approx([5.06])
    skew = frames.line(nodes={0: [0, 0], 1: [3, 4]}, section={"Mpz": 90}, supports={0: "fixed"})
    skew["loads"] = [{"node": 1, "fx": 0.3, "fy": 0.4}]
    assert "never yields" in frames.runs(skew, ["first_yield_factor"]).failures[0]
    assert "cannot collapse" in frames.runs(skew, ["collapse_factor"]).failures[0]
    assert trace(frames.sample(skew)).collapse_factor == np.inf


@pytest.mark.parametrize("metre, newton, load", [(1e3, 1e3, 1), (1e-3, 1e-6, 1), (1, 1, 1e-9), (1, 1, 1e9)])
def test_units_and_the_size_of_the_reference_load_do_not_matter(frames, metre, newton, load):
    section = {"E": 2e8 * newton / metre**2, "A": 0.01 * metre**2, "Iz": 1e-4 * metre**4, "Mpz": 100 * newton * metre}
    loads = [{"member": n, "wy": -10 * load * newton / metre} for n in (1, 2, 3)]
    model = frames.line(3, 6 * metre, section, supports={0: "fixed", 3: ["uy"]}, loads=loads)
    assert collapse(frames, model) * load == approx((6 + 4 * 2**0.5) * 100 / 360, rel=1e-7)


@pytest.mark.parametrize("name", ["box", "aisc", "orbison"])
@pytest.mark.parametrize("dimensions, seeds", [(2, 24), (3, 6)])
def test_the_two_routes_agree_on_random_frames(frames, name, dimensions, seeds):
    for seed in range(seeds):
        model = frames.random(seed, dimensions, name, spans=seed % 3 > 0, constant=seed % 2 == 0)
        factor, first = frames.solve(model, *BOTH)
        history = trace(frames.sample(model))
        assert history.collapse_factor == approx(factor, rel=1e-6), seed
        assert history.hinges[0].factor == approx(first, rel=2e-3) and first <= factor * (1 + 1e-8), seed


@pytest.mark.parametrize("method", TANGENTS)
def test_every_way_of_solving_a_step_finds_the_collapse(frames, method):
    expected = frames.cases["space_frame_2storey"]["expected"]["collapse_factor"]
    assert trace(frames.sample(frames.case("space_frame_2storey")), TANGENTS[method]).collapse_factor == approx(
        expected
    )
    assert trace(frames.sample(frames.case("hinge_unloading")), TANGENTS[method]).collapse_factor == approx(20 / 7)


def test_a_warm_start_changes_no_result_and_carries_nothing_between_samples(frames, monkeypatch):
    model = frames.random(4, 3, "orbison")
    for place, member in enumerate(model["members"].values()):
        member["Np"] = f"{member['Np']} * {'ab'[place % 2]}"
    model["nodes"]["n001"][2] = "3 * b"
    points = dict(zip("ab", np.random.default_rng(0).uniform(0.6, 1.3, (2, 6)), strict=True))
    points["a"][2] = -1
    cold = frames.runs(model, BOTH, **points)
    monkeypatch.setattr(analysis, "_DIGITS", 17)

    def warm(rows):
        solver = Solver(frames.problem(model, BOTH, "ab"), lambda: single({"a": 1, "b": 1}))
        return Runs.join(list(solver.run(take(points, rows))))

    whole = warm(slice(None))
    assert list(whole.failures) == [2] and "Np of member" in whole.failures[2]
    for name in BOTH:
        assert whole.responses[name] == approx(cold.responses[name], rel=1e-7, nan_ok=True)
    for rows in ([4], [5, 3, 0]):
        part = warm(rows)
        assert all(part.responses[name].tobytes() == whole.responses[name][rows].tobytes() for name in BOTH)


def test_the_other_route_takes_over_when_one_gives_up(frames, monkeypatch):
    monkeypatch.setattr(limit, "_ROUNDS", 1)
    assert frames.solve(frames.case("propped_cantilever_udl"), "collapse_factor") == approx([3.238015])


@pytest.mark.parametrize("huge", [1e9, 1e12, 1e14, 1e30])
def test_huge_and_tiny_numbers_stand_for_rigid_members_and_pins(frames, huge):
    model = frames.case("portal_sway")
    for member in model["members"].values():
        member["Np"] = huge
    assert frames.solve(model, "collapse_factor") == approx([2])
    model["members"][2]["Mpz"] = model["members"][3]["Mpz"] = model["members"][4]["Mpz"] = huge
    model["supports"][5] = ["uy"]
    model["members"][2]["E"] = 2e8 * min(huge, 1e10)
    assert frames.solve(model, "collapse_factor") == approx([200 / (50 * 4)])
    model = frames.case("portal_sway")
    model["members"][4]["Mpz"] = 1e-7
    assert frames.solve(model, "collapse_factor") == approx([1])
