"""A surrogate is trained on one function and verified against another, so that its true error is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from betaband.analyses.base import Answers, Assessment
from betaband.analyses.sequence import Analyses
from betaband.columns import Runs, length
from betaband.reliability.estimators.auto import simulation_for
from betaband.reliability.problem import Problem
from betaband.study.expressions import Expression
from betaband.study.load import build_study
from betaband.surrogates import SURROGATES, train
from betaband.uncertainty.inputs import Inputs

U = {"distribution": "normal", "mean": 0, "std": 1}


def verified(believed, true, runs, variables=None, **keys):
    study = build_study(
        {
            "variables": {"a": U, "b": U} | (variables or {}),
            "model": {},
            "limit_states": {"g": "y"},
            "verify": {"runs": runs},
        }
        | keys
    )
    inputs, rng, calls = Inputs(study), np.random.default_rng(0), []
    points = {name: rng.uniform(*span, 40) for name, span in inputs.box().items()}
    surrogate = train(SURROGATES["pce"](), Runs(points, {"y": Expression(believed)(points)}), inputs, 1)

    def model(points):
        calls.append(length(points))
        return {"y": Expression(true)(points)}

    problem = Problem.of(study, inputs).on(surrogate)
    found = Analyses(study).run(Assessment(study, problem, simulation_for(problem), model), Answers())
    rows = [replace(row, notices=(*row.notices, *found.notices)) for row in found.fields["results"]]
    return rows, list(dict.fromkeys(notice.code for row in rows for notice in row.notices)), calls


def test_a_small_error_is_corrected():
    (mode, system), codes, calls = verified("3 - a", "2.95 - a + 0.03 * b", 30)
    truth = norm.sf(2.95 / np.hypot(1, 0.03))  # 19% above the surrogate's
    assert system.pf_upper == system.pf_lower == mode.pf_upper == pytest.approx(truth, rel=0.05)
    assert system.ci_lower < truth < system.ci_upper and system.converged
    assert calls == [30] and not codes and system.details["verified"]["pf"]["runs"] == 30


def test_a_right_surrogate_is_left_alone():
    (_, system), codes, _ = verified("3 - a", "3 - a", 10)
    assert system.details["verified"]["pf"]["factor"] == pytest.approx(1) and not codes


def test_a_large_error_is_reported():
    rows, codes, _ = verified("3 - a", "2.6 - a", 10)
    assert codes == ["verify_failed"] and not any(row.converged for row in rows)
    assert rows[-1].pf_upper == pytest.approx(norm.sf(2.6), rel=0.1)


def test_runs_that_fail_on_the_limit_state_are_reported():
    rows, codes, _ = verified("3 - a", "3 - a + 0 * sqrt(b)", 20)
    assert codes == ["verify_failed"] and not rows[-1].converged


def test_each_bound_is_corrected_where_it_is_attained():
    (_, system), _, calls = verified("3 + t - a", "3 + 1.1 * t - a", 21, {"t": {"interval": [-0.5, 0.5]}})
    assert (system.pf_lower, system.pf_upper) == pytest.approx(norm.sf([3.55, 2.45]), rel=0.04) and calls == [21]


def test_too_few_runs_for_all_design_points():
    rows, codes, calls = verified("d - a", "d - a", 12, {"d": {"design": [2, 3]}}, design_points={"grid": {"d": 5}})
    assert codes == ["verify_partial"] and calls == [12]
    assert {row.design["d"] for row in rows if "verified" in row.details} == {2, 3}


def test_nothing_to_verify():
    _, codes, calls = verified("-100 - a", "-100 - a", 10)
    assert "verify_partial" in codes and not calls


def test_the_scatter_of_the_verifying_runs_is_in_both_ends():
    (_, system), _, _ = verified("3 - a", "3 - a + 0.15 * b", 12)
    below, above = system.errors["verification"]
    assert above == below > 0.1 * system.pf_upper
    assert system.ci_upper >= system.pf_upper + above and system.ci_lower <= system.pf_upper - below


def test_a_lifetime_is_verified():
    rows, codes, calls = verified("3 - a", "2.95 - a", 12, {"a": U | {"renewed": 1}}, time={"to": 3})
    assert rows[-1].pf_upper == pytest.approx(1 - norm.cdf(2.95) ** 3, rel=0.05) and calls == [12] and not codes
