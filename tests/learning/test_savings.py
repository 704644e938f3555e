"""Runs that are reused, rounds that stop at a verdict, axial designs that move, and margins that hide a power law."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from betaband import pipeline
from betaband.backends.calculix.mechanics.stresses import mises, mises_branches
from betaband.backends.function import Function
from betaband.columns import Parts, Runs
from betaband.errors import InputError
from betaband.evaluation.evaluator import Evaluator
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.load import build_study
from betaband.surrogates import train
from betaband.surrogates.auto import AutoSurrogate

U = {"distribution": "normal", "mean": 0, "std": 1}
LOGNORMAL = {"distribution": "lognormal", "mean": 1, "cov": 0.2}


def opened(model, variables, g, **keys):
    study = build_study({"variables": variables, "model": {}, "limit_states": {"g": g}} | keys)
    check(setup := Setup(study, model=Function(function=lambda x: {"y": model(x)}, responses=("y",))))
    return setup


def reusing(cache, model, variables, g):
    """The last row, the new runs and the reused ones."""
    setup = opened(model, variables, g, adaptive={"reuse": True})
    fields = pipeline.complete(setup, Evaluator(setup.backend, cache).run, cache).fields
    counts = fields["evaluations"]
    assert fields["results"][-1]["converged"]
    return fields["results"][-1]["pf"], counts["total"] - counts["reused"], counts["reused"]


def bent(x):
    """It rises with a + b, so that its level is that of a normal variable."""
    return np.sinh((x["a"] + x["b"]) / 3) + (x["a"] + x["b"]) / 5


def level(beta):
    return float(bent({"a": beta * math.sqrt(2), "b": 0}))


def test_a_changed_question_costs_a_few_runs(tmp_path):
    _, first, none = reusing(tmp_path, bent, {"a": U, "b": U}, f"{level(3)} - y")
    pf, new, reused = reusing(tmp_path, bent, {"a": U | {"mean": 0.1}, "b": U}, f"{level(3)} - y")
    assert pf == pytest.approx(norm.sf(3 - 0.1 / math.sqrt(2)), rel=0.05)
    assert (none, reused) == (0, first) and new <= first / 4


def test_old_runs_hide_no_region_that_the_new_question_opens(tmp_path):
    def model(x):
        return np.where(x["c"] < -6, 9, x["a"])

    reusing(tmp_path, model, {"a": U, "c": U}, "3 - y")
    pf, _, _ = reusing(tmp_path, model, {"a": U, "c": U | {"std": 2}}, "3 - y")
    assert pf == pytest.approx(1 - norm.cdf(3) ** 2, rel=0.1)


def test_runs_at_other_constants_are_not_taken_and_a_former_constant_is_varied(tmp_path):
    def model(x):
        return x["a"] + x["b"]

    reusing(tmp_path, model, {"a": U, "b": 0}, "3 - y")
    pf, _, reused = reusing(tmp_path, model, {"a": U, "b": 0.5}, "3 - y")
    assert reused == 0 and pf == pytest.approx(norm.sf(2.5), rel=0.05)
    reusing(tmp_path / "other", model, {"a": U, "b": 0}, "3 - y")
    pf, _, reused = reusing(tmp_path / "other", model, {"a": U, "b": U}, "3 - y")
    assert reused > 0 and pf == pytest.approx(norm.sf(3 / math.sqrt(2)), rel=0.05)


def test_runs_without_parts_do_not_spoil_those_with_them():
    setup, rng = opened(bent, {"a": U, "b": U}, "3 - y"), np.random.default_rng(0)
    x, fresh = ({name: rng.normal(size=size) for name in "ab"} for size in (40, 200))

    def places(at):
        return np.outer(at["a"], np.cos(np.arange(8))) + np.outer(at["b"], np.sin(np.arange(8)))

    stored = np.where(np.arange(40)[:, None] < 25, np.nan, places(x))
    runs = Runs(x, {"y": places(x).max(axis=1)}, parts={"y": Parts(stored, "max")})
    surrogate = train(AutoSurrogate(), runs, setup.inputs, 1)
    assert np.allclose(surrogate.predict(fresh)["y"], places(fresh).max(axis=1), atol=1e-6)


@pytest.mark.parametrize(("beta", "verdict"), [(2.3, "met"), (3.8, "not_met")])
def test_a_verdict_needs_no_narrow_interval(beta, verdict):
    def model(x):  # rough, so that two digits would take over a hundred runs
        return x["a"] + 0.1 * np.sin(9 * x["b"] + 7 * x["c"])

    setup = opened(model, dict.fromkeys("abc", U), "3 - y", target={"beta": beta}, adaptive={"until": "target"})
    fields = pipeline.complete(setup).fields
    row, pf = fields["results"][-1], np.mean(norm.sf(3 - 0.1 * np.sin(np.linspace(0, 2 * np.pi, 999))))
    assert fields["verdict"]["target"] == verdict and fields["evaluations"]["total"] <= 40
    assert row["converged"] and row["ci_lower"] < pf < row["ci_upper"]


def test_a_target_is_not_met_before_the_other_side_is_explored():
    def model(x):
        return np.where(x["b"] < -2.7, 9, x["a"])

    setup = opened(model, dict.fromkeys("abcdef", U), "4 - y", target={"beta": 3}, adaptive={"until": "target"})
    assert pipeline.complete(setup).fields["verdict"]["target"] == "not_met"


def test_the_axial_design_moves_to_the_most_probable_points_of_both_bounds():
    variables = {"a": LOGNORMAL, "b": LOGNORMAL, "k": {"interval": [0.85, 1.15]}}
    keys = {"sampling": {"method": "axial", "recentre": True}, "reliability": "form"}
    setup = opened(lambda x: np.arctan(x["k"] * x["a"] / x["b"]), variables, f"{math.atan(2.5)} - y", **keys)
    outcome, spread = pipeline.complete(setup), math.sqrt(2 * math.log(1.04))
    row, points = outcome.fields["results"][-1], outcome.runs.points
    expected = [norm.sf(math.log(2.5 / k) / spread) for k in (0.85, 1.15)]
    assert [row["pf_lower"], row["pf_upper"]] == pytest.approx(expected, rel=0.15)
    for k in (0.85, 1.15):  # by symmetry, a and 1/b share the way to failure
        a = math.sqrt(2.5 / k / 1.04)
        assert np.hypot(points["a"] / a - 1, points["k"] / k - 1).min() < 0.05


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"adaptive": {"until": "target"}}, "has no target"),
        ({"adaptive": {"until": "target"}, "target": {"beta": 3}, "quantiles": {"y": 0.9}}, "needs numbers"),
        ({"sampling": {"recentre": True}}, "method: axial"),
        ({"sampling": {"method": "axial", "recentre": True}, "adaptive": {}}, "moves the runs already"),
    ],
)
def test_what_cannot_be_done_is_refused(keys, said):
    with pytest.raises(InputError, match=said):
        opened(bent, {"a": U, "b": U}, "3 - y", **keys)


def test_a_margin_on_a_product_of_powers_is_learnt_exactly():
    def margin(x):
        return 7 - x["a"] ** 1.5 / x["b"] / x["c"] ** 3

    setup, rng = opened(margin, dict.fromkeys("abc", LOGNORMAL), "y"), np.random.default_rng(0)
    x, fresh = ({name: rng.lognormal(0, 0.2, size) for name in "abc"} for size in (12, 100))
    surrogate = train(AutoSurrogate(), Runs(x, {"y": margin(x)}), setup.inputs, 1)
    assert np.allclose(surrogate.predict(fresh)["y"], margin(fresh), atol=1e-4)


def test_the_von_mises_stress_of_an_elastic_model_is_learnt_exactly():
    setup, rng = opened(bent, {"a": U, "b": U}, "3 - y"), np.random.default_rng(0)
    unit = rng.normal(size=(2, 9, 6))  # the stresses of each load at nine nodes

    def stresses(at):
        return np.einsum("rl,lnc->rnc", np.column_stack([at["a"], at["b"]]), unit).reshape(-1, 6)

    x, fresh = ({name: rng.normal(size=size) for name in "ab"} for size in (14, 200))
    branches = mises_branches(stresses(x)).reshape(14, -1)
    places = tuple(f"node {node} in {side}" for node in range(9) for side in ("tension", "compression"))
    runs = Runs(x, {"y": branches.max(axis=1)}, parts={"y": Parts(branches, "max")}, places={"y": places})
    surrogate = train(AutoSurrogate(), runs, setup.inputs, 1)
    assert np.allclose(surrogate.predict(fresh)["y"], mises(stresses(fresh)).reshape(200, -1).max(axis=1), rtol=1e-3)
    assert set(surrogate.places("y")) <= set(places)
