"""Rounds on the greatest stress of a beam whose tension and compression are equal, or nearly so."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from betaband.columns import Parts, Runs
from betaband.learning.demands import Demands
from betaband.learning.rounds import Learner
from betaband.learning.start import starting_points
from betaband.reliability import verdict
from betaband.reliability.assess import assess
from betaband.reliability.estimators.auto import Auto
from betaband.reliability.problem import Problem
from betaband.study.load import build_study
from betaband.study.types import Adaptive
from betaband.surrogates import SURROGATES

U = {"distribution": "normal", "mean": 0, "std": 1}


def modulus(b):
    return 1 + 0.2 * np.tanh(b) + 0.03 * np.sin(2 * b)


def beam(points, axial):
    bending = (5 + points["a"]) / modulus(points["b"])
    force = axial * np.sin(3 * points["a"] + 2 * points["b"])
    fibres = np.column_stack([force - bending, force + bending])
    greatest = np.where(-fibres.min(axis=1) > fibres.max(axis=1), fibres.min(axis=1), fibres.max(axis=1))
    return Runs(points, {"s": greatest}, parts={"s": Parts(fibres, "signed_max_abs")})


@pytest.mark.parametrize(("axial", "g"), [(0, "9 - s"), (0, "9 - abs(s)"), (1e-5, "9 - abs(s)")])
def test_a_tie_costs_no_runs_and_no_accuracy(axial, g):
    problem = Problem.of(build_study({"variables": {"a": U, "b": U}, "model": {}, "limit_states": {"g": g}}))
    learner = Learner(problem, SURROGATES["auto"](), Adaptive(max_evaluations=60), lambda _: Demands(({},)), 1)
    points, lots, state = starting_points(problem.inputs, ("a", "b"), 1), [], None
    while points is not None:
        lots.append(beam(points, axial))
        last = learner.propose(Runs.join(lots), state)
        points, state = last.points, last.state
    row = assess(replace(problem.on(last.surrogate), corrections=last.corrections), Auto(), [{}], 1)[-1]
    truth = integrate.quad(lambda b: stats.norm.pdf(b) * stats.norm.sf(9 * modulus(b) - 5), -8, 8)[0]
    assert verdict.converged(last.notices) and row.pf_upper == pytest.approx(truth, rel=0.05)
    assert 0.85 * truth < row.ci_lower and row.ci_upper < 1.15 * truth
