"""Rounds on the greatest stress of a beam whose tension and compression are equal, or nearly so."""

from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

from betaband import pipeline
from betaband.backends.function import Function
from betaband.columns import Parts, Runs
from betaband.setup.setup import Setup
from betaband.study.load import build_study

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
    study = build_study(
        {"variables": {"a": U, "b": U}, "model": {}, "limit_states": {"g": g}, "adaptive": {"max_evaluations": 60}}
    )
    found = pipeline.complete(Setup(study, model=Function(function=partial(beam, axial=axial), responses=("s",))))
    row = found.answers.fields["results"][-1]
    truth = integrate.quad(lambda b: stats.norm.pdf(b) * stats.norm.sf(9 * modulus(b) - 5), -8, 8)[0]
    assert found.fields["results"][-1]["converged"] and row.pf_upper == pytest.approx(truth, rel=0.05)
    assert 0.85 * truth < row.ci_lower and row.ci_upper < 1.15 * truth
