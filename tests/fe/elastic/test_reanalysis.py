"""Samples solved on the factor of a typical one, against each sample's own factor."""

import numpy as np
import pytest
from pytest import approx

from betaband.columns import Runs, single, take
from betaband.fe.assembly import factor
from betaband.fe.elastic import reanalysis
from betaband.fe.solver import Solver

RESPONSES = ["ux n102", "mz n000", "My cn001"]


@pytest.fixture(params=["first_order", "second_order"])
def problem(request, frames, monkeypatch):
    monkeypatch.setattr(reanalysis, "_WIDE", 0)
    model = frames.random(0, 3, spans=False) | {"analysis": request.param}
    for place, member in enumerate(model["members"].values()):
        member |= {"E": f"2e8 * {'abc'[place % 3]}"} | ({"bow": 0.01} if member["type"] == "beam" else {})
    model["loads"] += [{"node": "n102", "fz": "-P"}, {"node": "n000", "uz": -0.002}]
    return frames.problem(model, RESPONSES, "abcP")


def solved(problem, points, typical=lambda: single({"a": 1, "b": 1, "c": 1, "P": 50})):
    return Runs.join(list(Solver(problem, typical).run(points)))


def test_near_samples_need_no_factor_and_far_ones_get_their_own(problem, monkeypatch):
    points = dict(zip("abc", np.random.default_rng(0).lognormal(0, 0.15, (3, 70)), strict=True)) | {
        "P": np.full(70, 60.0)
    }
    points["a"][[3, 4]], points["P"][5] = [100, -1], 1e6
    own, sizes, factorise = solved(problem, points, None), [], factor.Profile.factorise
    monkeypatch.setattr(
        factor.Profile, "factorise", lambda *given: sizes.append(given[1].shape[1]) or factorise(*given)
    )
    shared = solved(problem, points)
    assert max(sizes) <= 3 and shared.failures == own.failures and list(own.failures) == [4]
    assert shared.collapsed.tolist() == own.collapsed.tolist() and own.collapsed[5] == problem.model.second_order
    for name in RESPONSES:
        assert shared.responses[name] == approx(own.responses[name], rel=1e-8, nan_ok=True)
    for rows in ([7], [69, 3, 40]):
        part = solved(problem, take(points, rows))
        assert all(part.responses[name].tobytes() == shared.responses[name][rows].tobytes() for name in RESPONSES)
