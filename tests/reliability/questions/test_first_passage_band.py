"""A band of known width about a load, whose two edges give Pf by quadrature."""

import numpy as np
import pytest
from scipy import stats

from betaband.reliability.assess import assess
from betaband.reliability.case import SURVIVED, TIME, Coordinate
from betaband.reliability.problem import Problem
from betaband.setup.setup import Setup
from betaband.study.load import build_study

U = {"distribution": "normal", "mean": 0, "std": 1}


def standing(margin, steps):
    z = np.linspace(-8, 8, 1601)
    return np.average(stats.norm.cdf(margin - z) ** steps, weights=stats.norm.pdf(z))


def test_the_edges_of_the_band_give_the_interval_of_a_life_and_of_a_step(banded):
    keys = {"time": {"to": 10}, "variables": {"a": U, "b": U | {"renewed": 1}}, "limit_states": {"g": "5 - y"}}
    setup = Setup(build_study(keys | {"model": {}}), open_model=False)
    surrogate = banded("y", y=lambda a, b, t: (a + b, a + b - 0.15, a + b + 0.3)).surrogate
    problem = Problem.of(setup.study).on(surrogate)
    last_step = Coordinate(TIME, 10), Coordinate(SURVIVED, 9)
    life, _, step, _ = assess(problem, setup.estimator, [{}], 1, [(), last_step])
    edges = 5.15, 4.7
    assert [life.ci_lower, life.ci_upper] == pytest.approx([1 - standing(each, 10) for each in edges], rel=0.12)
    in_step = [1 - standing(each, 10) / standing(each, 9) for each in edges]
    assert [step.ci_lower, step.ci_upper] == pytest.approx(in_step, rel=0.12)
