"""A coarse model beside the fine one. The true probabilities are those of lognormal products, or by brute force."""

import json
import math

import numpy as np
import pytest
from scipy.stats import norm

import betaband
from betaband import pipeline
from betaband.backends.function import Function
from betaband.columns import Parts, Runs
from betaband.errors import InputError
from betaband.evaluation.observations import LEVEL, Observations, at_levels, run_levels
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.load import build_study, load_study
from betaband.surrogates.storage import load, save

VARIABLES = {name: {"distribution": "lognormal", "mean": 1, "cov": 0.15} for name in "abc"}


def stress(x):
    return x["a"] / x["b"] + 0.3 * np.sin(3 * x["c"]) ** 2


def brute_force(model, limit):
    spread = math.sqrt(math.log(1 + 0.15**2))
    u = np.random.default_rng(0).normal(size=(3, 2_000_000))
    return np.mean(model(dict(zip("abc", np.exp(spread * u - spread**2 / 2), strict=True))) >= limit)


def solved(fine, coarse, g="1.85 - y", **keys):
    study = {"variables": VARIABLES, "model": {"coarse": {"cost": 0.05}}, "limit_states": {"g": g}} | keys
    models = [Function(function=lambda x, f=each: {"y": f(x)}, responses=("y",)) for each in (fine, coarse)]
    check(setup := Setup(build_study(study), model=models[0], coarse=models[1]))
    outcome = pipeline.complete(setup)
    json.dumps(outcome.trained.learning, allow_nan=False)
    return outcome


def assert_right(outcome, pf):
    row = outcome.fields["results"][-1]
    assert row["converged"] and row["pf"] == pytest.approx(pf, rel=0.1)
    assert row["ci_lower"] <= 1.02 * pf and 0.98 * pf <= row["ci_upper"]


def test_the_answer_is_the_fine_model_s_from_few_of_its_runs(tmp_path):
    outcome = solved(stress, lambda x: 0.9 * stress(x))
    assert_right(outcome, brute_force(stress, 1.85))
    counts, coarse = outcome.fields["evaluations"], outcome.fields["coarse"]
    assert counts["total"] == len(outcome.runs) <= 25 < counts["coarse"]
    (own,) = coarse["results"]
    assert own["ci_lower"] / 1.05 <= brute_force(stress, 1.85 / 0.9) <= own["ci_upper"] * 1.05
    agreement = coarse["agreement"]["y"]
    assert agreement["used"] and agreement["correlation"] == pytest.approx(1)
    assert agreement["mean_difference"] == pytest.approx(-0.1 * outcome.runs.responses["y"].mean())

    save(surrogate := outcome.trained.surrogate, tmp_path / "surrogate.json")
    again = load(tmp_path / "surrogate.json").band(outcome.runs.points)
    assert np.allclose([edge["y"] for edge in again], [edge["y"] for edge in surrogate.band(outcome.runs.points)])


def ratio(x):
    return x["a"] / x["b"]


def test_a_mode_that_the_coarse_model_lacks_is_found():
    def with_buckling(x):  # it governs only below 2.5 standard deviations of c
        return np.maximum(ratio(x), 1.9 * (0.66 / x["c"]) ** 8)

    assert_right(solved(with_buckling, ratio, "1.9 - y"), brute_force(with_buckling, 1.9))


@pytest.mark.parametrize(
    ("coarse", "warned"),
    [
        (lambda x: np.sin(40 * x["c"]), False),
        (lambda x: np.full(len(x["a"]), np.nan), True),
        (lambda x: np.where(ratio(x) > 1.4, np.nan, 0.8 * ratio(x)), False),
        (lambda x: ratio(x) * (1 + 0.05 * np.sin(1e5 * x["a"])), False),
    ],
    ids=["useless", "broken", "fails near the limit", "noisy"],
)
def test_a_bad_coarse_model_does_not_mislead(coarse, warned):
    outcome = solved(ratio, coarse, "1.9 - y")
    assert_right(outcome, norm.sf(math.log(1.9) / math.sqrt(2 * math.log(1 + 0.15**2))))
    assert outcome.fields["evaluations"]["failed"] == 0 and outcome.fields["evaluations"]["total"] <= 45
    assert not warned or "coarse_failed" in [each["code"] for each in outcome.fields["warnings"]]


def test_the_meshes_need_not_share_their_places():
    def along(cells):
        return lambda x: ratio(x)[:, None] * np.cos((np.arange(cells) + 0.5) / cells * x["c"][:, None])

    outcome = solved(along(12), along(2), "1.85 - max(y)")
    assert_right(outcome, brute_force(lambda x: along(12)(x)[:, 0], 1.85))
    assert outcome.runs.responses["y"].shape[1] == 12


def test_both_levels_travel_as_one_table():
    def model(places):
        def run(points):
            values = points["x"][:, None] * np.arange(1.0, places + 1)
            return Runs(points, {"y": values.max(axis=1)}, parts={"y": Parts(values, "max")})

        return run

    points = at_levels({"x": np.array([1.0, 2.0])}, {"x": np.arange(10.0, 16.0)})
    assert np.flatnonzero(points[LEVEL] == 0).tolist() == [0, 4]  # so that two jobs get one each
    observed = Observations.of(Observations.of(run_levels(points, ["y"], model(5), model(2))).table())
    assert observed.fine.responses["y"].tolist() == [5, 10] and observed.fine.parts["y"].values.shape == (2, 5)
    assert observed.coarse.responses["y"].tolist() == list(range(20, 32, 2))


@pytest.mark.parametrize(
    ("coarse", "more", "said"),
    [
        ("{set: {m: 2}, cost: 0.1}", "", r"line 5, model.coarse.set.m: 'm' is not a constant.*n, unread"),
        ("{set: {a: 2}, cost: 0.1}", "", "'a' is not a constant"),
        ("{set: {unread: 2}, cost: 0.1}", "", "does not read unread"),
        ("{set: {n: 8}, cost: 0.1}", "", "the same as the fine model"),
        ("{set: {n: 2}}", "", "'cost' is missing"),
        ("{set: {n: 2}, cost: 2}", "", "model.coarse.cost"),
        ("{responses: {z: a}, cost: 0.1}", "", "lacks the response 'y'"),
        ("{responses: {y: a * q}, cost: 0.1}", "", r"line 5, model.coarse.responses.y"),
        ("{backend: python, cost: 0.1}", "", r"model.coarse: the key 'function' is missing"),
        ("{respones: {y: a}, cost: 0.1}", "", "model.coarse.respones: unknown key"),
        ("{set: {n: 2}, cost: 0.1}", "surrogate: none", "only in adaptive rounds. Use surrogate: auto"),
        ("{set: {n: 2}, cost: 0.1}", "sampling: sobol", "Add adaptive"),
    ],
)
def test_a_coarse_model_that_cannot_serve_is_refused(tmp_path, coarse, more, said):
    (path := tmp_path / "study.yaml").write_text(
        "variables: {a: {distribution: normal, mean: 1, std: 0.1}, n: 8, unread: 1}\n"
        f"model:\n  backend: formula\n  responses: {{y: a + 1/n}}\n  coarse: {coarse}\n"
        f"limit_states: {{g: 2 - y}}\n{more}"
    )
    with pytest.raises(InputError, match=said):
        check(Setup(load_study(path)))


def test_solve_takes_a_coarse_callable_and_reuses_its_cache(tmp_path):
    model = {"coarse": {"function": lambda x: {"y": 0.9 * ratio(x)}, "cost": 0.1}, "inputs": ["a", "b"]}
    study = {"variables": VARIABLES, "model": model, "adaptive": {"reuse": True}}
    first, second = (
        betaband.solve(
            study | {"limit_states": {"g": f"{limit} - y"}}, lambda x: {"y": ratio(x)}, cache=tmp_path
        ).summary
        for limit in (1.9, 1.8)
    )
    assert second["evaluations"]["reused"] == first["evaluations"]["total"] and first["evaluations"]["coarse"] > 0
    pf = norm.sf(math.log(1.8) / math.sqrt(2 * math.log(1 + 0.15**2)))
    assert second["results"][-1]["pf"] == pytest.approx(pf, rel=0.05)
