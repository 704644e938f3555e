"""Rounds on responses that collapse, jump, are noisy, or cannot be learnt at all."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats

from betaband.columns import Runs
from betaband.learning import correction
from betaband.learning.demands import Demands
from betaband.learning.pf_bands import pf_bands
from betaband.reliability.errors.surrogate import sample_band, with_surrogate_error
from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.simulation.mixture import Mixture
from betaband.surrogates import SURROGATES, train
from betaband.surrogates.kriging.noise import noise_between

tail = stats.norm.sf
NOISE = "sqrt(2) * sin(7.3e5 * x1 + 1.37e6 * x2)"


def noisy_pf(beta, size):
    return integrate.quad(lambda phase: tail(beta + size * 2**0.5 * np.sin(phase)), 0, 2 * np.pi)[0] / (2 * np.pi)


def test_a_structure_that_collapses_before_its_limit_is_reached(learn):
    found = learn(2, "(2 + 0.1 * x1) / (x1 + x2 < 4)", {"g": "5 - y"})
    assert found.runs.collapsed.any() and len(found.runs) < 90
    assert found.is_right(tail(4 / 2**0.5))


def test_a_step_within_the_range_of_the_response(learn):
    found = learn(2, "where(x1 > 1, 2.5, 4) - x2")
    assert found.is_right(tail(1) * tail(2.5) + tail(-1) * tail(4)) and len(found.runs) < 120


def test_noise_is_measured_and_averages_out(learn):
    found = learn(2, f"3 - 0.6 * x1 - 0.8 * x2 + 0.06 * {NOISE}")
    assert found.is_right(noisy_pf(3, 0.06)) and len(found.runs) < 120
    assert found.trained.surrogate.validation["y"]["noise"] == pytest.approx(0.06, rel=0.3)


def test_the_upper_end_includes_what_noise_adds_to_pf(learn):
    """A plane through 600 runs has almost no error, but noise of this size raises Pf by a fifth."""
    start, rng = learn(2, "3 - x2 + 0 * x1"), np.random.default_rng(0)
    x = np.tile(rng.normal([0, 3], size=(300, 2)), (2, 1)) + 1e-3 * rng.normal(size=(600, 2))
    runs = Runs({"x1": x[:, 0], "x2": x[:, 1]}, {"y": 3 - x[:, 1] + 0.2 * rng.normal(size=600)})
    surrogate = train(SURROGATES["kriging"](trend="linear", kernel="gaussian"), runs, start.problem.inputs, 1)
    event, density, pf = Event(start.problem.on(surrogate), "g", {}), Mixture.around(np.array([[0.0, 3]])), tail(3)
    band = sample_band(event, np.random.default_rng(1), densities=[density])
    found = with_surrogate_error(event, Estimate.sampled("m", pf, (pf, pf)), np.random.default_rng(1), density)
    rise = tail(3 / np.hypot(1, 0.2)) - pf
    assert rise <= found.interval[1] - pf - band.errors["surrogate"].above < 2 * rise


def test_three_of_five_close_pairs_may_agree_by_chance_and_one_may_span_a_jump():
    pairs = np.arange(10).reshape(2, 5)
    assert noise_between(pairs, np.array([2.5, 0.1, -2.4, 0.2, 0.1, 0, 0, 0, 0, 0])) > 1
    assert noise_between(pairs, np.array([50, 0.01, -0.01, 0.01, 0.01, 0, 0, 0, 0, 0])) < 0.01


def test_rounds_stop_where_noise_leaves_nothing_to_gain(learn):
    variables = {f"x{i}": {"distribution": "normal", "mean": 0, "std": 1} for i in (1, 2)} | {
        "t": {"interval": [0, 0.2]}
    }
    found = learn(
        variables, f"3 - 0.6 * x1 - 0.8 * x2 + 0.5 * {NOISE}", {"g": "y + (t - 0.1) * (x1 - 2)"}
    )  # no one value can be corrected
    assert [notice.code for notice in found.notices] == ["noise_limited"] and len(found.runs) < 300


def test_a_response_that_cannot_be_learnt_is_corrected_by_the_model_itself(learn):
    """These teeth are too fine to learn and too coarse to be noise."""
    found = learn(2, "2.5 - x2 + 0.15 * sqrt(2) * sin(23 * x1 + 17 * sin(9 * x2))")
    assert found.is_right(noisy_pf(2.5, 0.15))
    assert found.rows()[-1].details["corrected"]["runs"] >= correction.LEAST_RUNS


def test_the_correction_is_unbiased_and_its_interval_holds_on_a_wrong_surrogate(learn):
    """The surrogate has learnt a response whose Pf is 1.4 times too low."""
    start = learn(2, f"2.62 - x2 + 0.15 * {NOISE}", adaptive={"max_evaluations": 22})
    surrogate = train(SURROGATES["kriging"](), start.runs, start.problem.inputs, 1)
    band = next(pf_bands(start.problem.on(surrogate), "envelope", Demands(({},)), 1))
    rng, found = np.random.default_rng(0), []
    for _ in range(30):
        points, drawn = correction.draw(band, {}, 80, rng)
        runs = Runs(points, {"y": 2.5 - points["x2"] + 0.15 * rng.normal(size=80)})
        found.append(correction.estimate(correction.settled(band.bound, {}, drawn | {"first": 0}, runs)))
    truth = tail(2.5 / np.hypot(1, 0.15))
    assert band.pf < 0.8 * truth and np.mean([pf for pf, _, _ in found]) == pytest.approx(truth, rel=0.05)
    assert sum(lower <= truth <= upper for _, lower, upper in found) >= 26


def test_a_heavy_sample_is_run_once_and_the_correction_stays_unbiased(monkeypatch):
    """Three samples of the pool would take half of the draws, were they drawn in proportion to their shares."""
    rng = np.random.default_rng(0)
    weights, scores = np.full(correction.POOL, 1e-7), rng.normal(size=correction.POOL)
    weights[:3], scores[:3] = 4e-4, 0.0
    fails, pool = rng.random(correction.POOL) < 0.3, {"x": np.arange(correction.POOL)}
    monkeypatch.setattr(correction, "_pool", lambda *_: (pool, weights, scores))
    found = []
    for _ in range(200):
        points, drawn = correction.draw(SimpleNamespace(scale=1.0), {}, 40, rng)
        assert len(set(points["x"])) == 40 and {0, 1, 2} <= set(points["x"])
        found.append(drawn["mean"] + np.mean((fails[points["x"]] - np.array(drawn["chance"])) * drawn["ratio"]))
    assert np.mean(found) == pytest.approx(weights @ fails, abs=3 * stats.sem(found))


def test_narrowing_a_wide_band_neither_hides_the_predicted_failures_nor_wins_weight(monkeypatch):
    """A bulk of safe samples lies well inside the band, beside failures that are predicted but unsure."""
    failing = np.arange(correction.POOL) < correction.POOL // 2
    pool = {"x": np.arange(correction.POOL)}, np.where(failing, 2e-3, 1.0) / correction.POOL, np.where(failing, -1.0, 1)
    monkeypatch.setattr(correction, "_pool", lambda *_: pool)
    _, drawn = correction.draw(SimpleNamespace(scale=1e-3), {}, 200, np.random.default_rng(0))
    assert drawn["mean"] <= 1.5e-3 and min(drawn["score"]) == -1 and max(drawn["score"]) > 2
    assert drawn["run_variance"] > 10


def test_wide_rounds_are_few(learn):
    found = learn(3, "exp(0.4 * (3 - (x1 + x2 + x3) / sqrt(3))) - 1", adaptive={"batch": 48})
    assert found.is_right(tail(3)) and len(found.trained.learning["history"]) <= 4


def test_a_sampling_design_too_small_to_train_on_is_filled_up(learn):
    found = learn(2, "3 - x1 - 0 * x2")
    proposal = found.setup.learner.propose(found.runs.take(slice(3)), None)
    assert len(proposal.points["x1"]) >= 2 and proposal.surrogate is None


def test_an_array_that_collapses_and_is_divided_by_a_strength(learn):
    """Six places in a ring each take the load along their own direction, and a large third variable topples it."""
    angles = np.arange(6) * np.pi / 3

    def ring(x):
        y = np.outer(x["x1"], np.cos(angles)) + np.outer(x["x2"], np.sin(angles))
        return np.where(x["x3"][:, None] > 3, np.inf, y)

    ring.names = {"x1", "x2", "x3"}
    normals = {f"x{i}": {"distribution": "normal", "mean": 0, "std": 1} for i in (1, 2, 3)}
    found = learn(
        normals | {"R": {"distribution": "normal", "mean": 3.4, "std": 0.1}}, {"y": ring}, {"g": "min(1 - y / R)"}
    )
    beyond = integrate.quad(lambda angle: np.exp(-((3.4 / np.cos(angle)) ** 2) / 2 / 1.01), 0, np.pi / 6)[0] * 6 / np.pi
    assert found.is_right(beyond + tail(3) * (1 - beyond))
    assert found.trained.surrogate.arrays().predict(found.runs.points)["y"].shape == (len(found.runs), 6)
