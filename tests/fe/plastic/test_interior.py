"""The interior point method, with no other route to take over, against closed forms and the simplex method."""

import pytest
from pytest import approx

from betaband.fe.plastic import analysis, interior


def by_interior(frames, model):
    sample = frames.sample(model)
    return interior.interior_point(sample, sample.held, sample.growing)


@pytest.mark.parametrize(
    "name", ["propped_cantilever_udl", "hinge_unloading", "three_bar_truss", "space_frame_2storey"]
)
def test_known_frames(frames, name):
    expected = frames.cases[name]["expected"]["collapse_factor"]
    assert by_interior(frames, frames.case(name)) == approx(expected, rel=1e-6)


@pytest.mark.parametrize("surface", ["box", "aisc", "orbison"])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_random_frames_under_every_kind_of_load(frames, dimensions, surface):
    for seed in range(2):
        for model in (frames.random(seed, dimensions, surface, spans=seed), frames.everyday(seed, dimensions, surface)):
            assert [by_interior(frames, model)] == approx(frames.solve(model, "collapse_factor"), rel=1e-6), seed


@pytest.mark.parametrize("surface", ["aisc", "orbison"])
def test_a_torsion_capacity_governs(frames, surface):
    arm = frames.beam | {"G": 8e7, "Iy": 1e-4, "J": 2e-5, "Mpy": 500, "Mpz": 500, "Tp": 30}
    model = {
        "nodes": {1: [0, 0, 0], 2: [3, 0, 0], 3: [3, 2, 0]},
        "members": {"a": arm | {"nodes": [1, 2]}, "b": arm | {"nodes": [2, 3]}},
        "supports": {1: "fixed"},
        "loads": [{"node": 3, "fz": -5}],
        "yield_surface": surface,
    }
    assert by_interior(frames, model) == approx(30 / (5 * 2), rel=1e-6)


def test_a_large_frame_takes_this_route_and_another_if_it_gives_up(frames, monkeypatch):
    model, calls = frames.random(2, 3, "aisc", spans=False), []
    expected = frames.solve(model, "collapse_factor")
    monkeypatch.setattr(analysis, "_MANY_MEMBERS", 0)
    monkeypatch.setattr(analysis, "interior_point", lambda *given: calls.append(1) or interior.interior_point(*given))
    assert frames.solve(model, "collapse_factor") == approx(expected, rel=1e-6) and calls
    monkeypatch.setattr(interior, "_ITERATIONS", 2)
    assert frames.solve(model, "collapse_factor") == approx(expected, rel=1e-6)
