import numpy as np
import pytest

from betaband.study.load import build_study
from betaband.uncertainty.inputs import Inputs

VARIABLES = {
    "a": {"distribution": "gumbel", "mean": 3, "std": 1},
    "b": {"distribution": "normal", "mean": [0, 1], "std": 2, "truncate": [-3, 4]},
    "c": {"distribution": "lognormal", "mean": 5, "cov": 0.3},
}


def transform():
    study = build_study({"variables": VARIABLES, "correlation": [["a", "c", -0.4]], "limit_states": {"g": "a"}})
    return Inputs(study).transform


def test_the_inverse_undoes_the_transform():
    u, fixed = np.random.default_rng(1).normal(size=(200, 3)), {"b.mean": 0.2}
    assert transform().to_standard(transform().to_inputs(u, fixed), fixed) == pytest.approx(u, abs=1e-8)


def test_correlated_variables_are_one_group():
    assert transform().independent_groups() == [("a", "c"), ("b",)]
