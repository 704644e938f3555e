"""The ultimate load against closed forms, and against first-order collapse where the frame is stiff."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

EI, L = 2e4, 6.0
EULER = np.pi**2 * EI / L**2
PINNED = {0: "pinned", 1: ["uy"]}


def ultimate(frames, model):
    return frames.solve(model, "ultimate_factor")[0]


@pytest.mark.parametrize("constant", [False, True])
def test_a_slender_cantilever_peaks_when_its_hinge_forms(frames, constant):
    def moment(factor):
        k = np.sqrt((1 if constant else factor) * 300 / EI)
        return factor * 10 * np.tan(k * L) / k

    loads = [{"node": 1, "fy": 10}, {"node": 1, "fx": -300, "constant": constant}]
    model = frames.line(section={"Mpz": 200}, supports={0: "fixed"}, loads=loads)
    assert ultimate(frames, model) == approx(optimize.brentq(lambda f: moment(f) - 200, 0.1, 4), rel=1e-6)


@pytest.mark.parametrize("squash", [3000, 12000])
def test_a_bowed_column_follows_the_perry_robertson_formula(frames, squash):
    section = {"Np": squash, "Mpz": 300, "bow": L / 250}
    model = frames.line(section=section, supports=PINNED, loads=[{"node": 1, "fx": -1}], yield_surface="aisc")
    expected = optimize.brentq(lambda p: p / squash + 8 / 9 * p * L / 250 / (1 - p / EULER) / 300 - 1, 1, EULER - 1)
    assert ultimate(frames, model) == approx(expected, rel=1e-5)


@pytest.mark.parametrize("kind", ["beam", "truss"])
@pytest.mark.parametrize("squash", [3000, 12000])
def test_a_straight_strut_squashes_or_buckles(frames, kind, squash):
    model = frames.line(section={"Np": squash, "type": kind}, supports=PINNED, loads=[{"node": 1, "fx": -1}])
    assert ultimate(frames, model) == approx(min(squash, EULER), rel=1e-5)


def test_a_braced_panel_goes_on_after_one_diagonal_has_buckled(frames):
    bar = {"type": "truss", "E": 2e11, "A": 1e-2}
    diagonal = bar | {"Np": 100, "Iz": 25 * 20 / (np.pi**2 * 2e11)}
    ends = {"a": [1, 3], "b": [2, 4], "c": [3, 4], "up": [1, 4], "down": [3, 2]}
    model = {
        "nodes": {1: [0, 0], 2: [4, 0], 3: [0, 3], 4: [4, 3]},
        "members": {name: (diagonal if name[1:] else bar) | {"nodes": pair} for name, pair in ends.items()},
        "supports": {1: "pinned", 2: "pinned"},
        "loads": [{"node": 3, "fx": 1}],
    }
    assert ultimate(frames, model) == approx(0.8 * (100 + 20), rel=1e-5)


def test_tension_does_not_hold_up_a_mechanism(frames):
    assert ultimate(frames, frames.case("three_bar_truss")) == approx(6.5, rel=2e-3)


@pytest.mark.parametrize(
    "name", ["propped_cantilever_udl", "portal_combined", "hinge_unloading", "space_frame_2storey"]
)
def test_a_stiff_frame_reaches_its_known_collapse_load(frames, name):
    expected = frames.cases[name]["expected"]["collapse_factor"]
    assert ultimate(frames, frames.stiffened(frames.case(name))) == approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "dimensions, surface, seeds", [(2, "box", 6), (2, "aisc", 6), (2, "orbison", 3), (3, "aisc", 2)]
)
def test_random_stiff_frames_reach_the_load_of_the_static_theorem(frames, dimensions, surface, seeds):
    for seed in range(seeds):
        model = frames.stiffened(frames.random(seed, dimensions, surface, constant=seed % 2 == 0))
        second, first = frames.solve(model, "ultimate_factor", "collapse_factor")
        assert second == approx(first, rel=1e-3), seed


def test_constant_loads_that_are_too_much_give_zero_and_no_capacity_a_failed_run(frames):
    loads = [{"node": 1, "fy": 1}, {"node": 1, "fx": "-P", "constant": True}]
    model = frames.line(section={"Mpz": 200}, supports={0: "fixed"}, loads=loads)
    found = frames.runs(model, ["ultimate_factor"], P=[0, 0.26 * EULER]).responses["ultimate_factor"]
    assert found == approx([200 / L, 0])
    assert "cannot collapse" in frames.runs(model | {"loads": [{"node": 1, "fx": 1}]}, ["ultimate_factor"]).failures[0]
