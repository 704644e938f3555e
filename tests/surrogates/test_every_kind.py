"""What all surrogates promise."""

import json

import numpy as np
import pytest

from betaband.columns import Runs, join, take
from betaband.errors import AnalysisError, InputError
from betaband.surrogates import SURROGATES, train
from betaband.surrogates.storage import load, save

KINDS = ["auto", "kriging", "pce", "neural_network", "quadratic"]
GUMBEL = {"distribution": "gumbel", "mean": 10, "std": 2}
LOGNORMAL = {"distribution": "lognormal", "mean": 5, "cov": 0.3}


def smooth(x):
    return np.exp(x[:, 0] / 2) + np.sin(2 * x[:, 1]) * (1 + x[:, 2] / 2)


@pytest.mark.parametrize("kind", KINDS)
def test_the_band_holds_fresh_runs_and_validation_tells_the_error(bench, kind):
    case = bench(smooth, 3)
    surrogate = case.train(kind, 60)
    error = case.error(surrogate) * case.truth(case.draw(2000)).std()
    assert case.coverage(surrogate) > 0.88
    assert error / 2 < surrogate.validation["y"]["rms"] < 15 * error
    assert np.median(surrogate.spread(case.draw(500))["y"]) < 15 * error


@pytest.mark.parametrize("kind", KINDS)
def test_validation_sees_through_a_fit_to_noise(bench, kind):
    case = bench(lambda x: np.sin(1e6 * x @ [1, 2.3, 3.7]), 3)
    surrogate = case.train(kind, 40)
    assert surrogate.validation["y"]["q2"] < 0.3
    assert case.coverage(surrogate) > 0.9


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "function, variables",
    [
        (smooth, 3),
        (lambda x: -(x[:, 0] ** 1.5) / (1 + x[:, 1] ** 2), [LOGNORMAL] * 2),
        (lambda x: x @ [1, -1], [GUMBEL] * 2),
    ],
)
def test_gradients_match_differences(bench, kind, function, variables):
    case = bench(function, variables)
    surrogate, points = case.train(kind, 25), case.draw(10)
    for name, slope in surrogate.gradient(points)["y"].items():
        ahead, behind = (surrogate.predict(points | {name: points[name] + step})["y"] for step in (1e-3, -1e-3))
        assert slope == pytest.approx((ahead - behind) / 2e-3, rel=2e-3, abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_units_do_not_matter(bench, kind):
    stiff = {"distribution": "uniform", "lower": -2e11, "upper": 2e11}
    plain, scaled = bench(smooth, 3), bench(lambda x: 1e-9 * smooth(x / 2e11), [stiff] * 3)
    assert scaled.error(scaled.train(kind, 40)) == pytest.approx(plain.error(plain.train(kind, 40)), rel=0.3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("value", [0.0, -3e8])
def test_a_constant_response(bench, kind, value):
    case = bench(lambda x: np.full(len(x), value), 2)
    surrogate = case.train(kind, 12)
    assert np.array([edge["y"] for edge in surrogate.band(case.draw(50))]) == pytest.approx(value, rel=1e-10)
    json.dumps(surrogate.validation, allow_nan=False)


@pytest.mark.parametrize("kind", KINDS)
def test_a_stored_surrogate_is_the_same_surrogate(bench, kind, tmp_path):
    case = bench(lambda x: np.sqrt(x[:, 0] - 8) / x[:, 1], [GUMBEL, LOGNORMAL])
    surrogate, points = case.train(kind, 30), case.draw(100)
    save(surrogate, tmp_path / "s.json")
    stored = load(tmp_path / "s.json")
    for before, after in zip(surrogate.band(points), stored.band(points), strict=True):
        assert after["y"] == pytest.approx(before["y"], rel=1e-6)
    assert surrogate.unknown(points).any() and (stored.unknown(points) == surrogate.unknown(points)).all()
    assert (stored.validation, stored.box, stored.inputs) == (surrogate.validation, surrogate.box, surrogate.inputs)


@pytest.mark.parametrize(
    "text", ['{"format": 2}', '{"format": 1, "surro', "[]", '{"format": 1, "surrogate": {"Learned": {"eval": "1"}}}']
)
def test_a_foreign_file_is_refused(tmp_path, text):
    (tmp_path / "s.json").write_text(text)
    with pytest.raises(InputError, match=r"s\.json"):
        load(tmp_path / "s.json")


def test_repeated_runs_do_not_vouch_for_each_other(bench):
    case = bench(smooth, 3)
    points = case.draw(20)
    assert case.train("kriging", join([points] * 3)).validation == case.train("kriging", points).validation


def test_too_few_sound_runs(bench):
    case = bench(lambda x: np.where(np.arange(len(x)) < 3, 1.0, np.nan), 2)
    with pytest.raises(AnalysisError, match="Only 3 of 20"):
        case.train("auto", 20)


def test_the_box_is_where_the_runs_are(bench):
    case = bench(smooth, 3)
    points = case.draw(200)
    box = case.train("quadratic", take(points, points["x0"] < 0)).box
    assert box["x0"] == pytest.approx((-1, 0), abs=0.05) and box["x1"] == (-1, 1)


def test_an_input_that_never_varies_is_left_out_but_stays_in_the_box(bench):
    case = bench(smooth, 3)
    points = case.draw(30) | {"x2": np.full(30, 0.5)}
    surrogate = train(SURROGATES["auto"](), Runs(points, {"y": case.truth(points)}), case.inputs, 1)
    assert surrogate.inputs == ("x0", "x1") and surrogate.box["x2"] == (0.5, 0.5)


@pytest.mark.parametrize(
    "kind, keys, runs, dimension, adaptive",
    [
        ("kriging", {}, 5000, 3, False),
        ("neural_network", {"hidden": 100}, 500, 100, False),
        ("quadratic", {}, 10, 5, False),
        ("quadratic", {}, 100, 2, True),
        ("hdmr", {}, 100, 2, True),
        ("hdmr", {"order": 2}, 80_000, 100, False),
    ],
)
def test_a_kind_that_cannot_serve_names_one_that_can(kind, keys, runs, dimension, adaptive):
    assert "auto" in SURROGATES[kind](**keys).refusal(runs, dimension, adaptive)
    assert SURROGATES["auto"]().refusal(runs, dimension, adaptive) is None
