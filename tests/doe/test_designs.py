import numpy as np
import pytest

from betaband.columns import matrix
from betaband.doe.designs import design_points, design_size
from betaband.study.load import build_study
from betaband.study.sampling import Sampling
from betaband.uncertainty.inputs import Inputs

VARIABLES = {"a": {"distribution": "normal", "mean": 10, "std": 2}, "b": {"interval": [0, 4]}}
LOWER, WIDTH = np.array([1, 0]), np.array([18, 4])  # 4.5 standard deviations each way


def design(method, size):
    inputs = Inputs(build_study({"variables": VARIABLES, "limit_states": {"g": "a"}}))
    sampling = Sampling(method=method, size=size)
    points = matrix(design_points(sampling, inputs, ("a", "b"), 1), "ab")
    assert len(points) == design_size(sampling, 2)
    return points


@pytest.mark.parametrize("method", ["uniform", "sobol"])
def test_a_larger_design_starts_with_the_smaller(method):
    assert np.array_equal(design(method, 150)[:100], design(method, 100))


def test_uniform_points_fill_the_box():
    shares = (design("uniform", 5000) - LOWER) / WIDTH
    assert pytest.approx(np.tile([0, 0.3, 1], (2, 1)), abs=0.02) == np.quantile(shares, [0, 0.3, 1], axis=0).T


@pytest.mark.parametrize("method", ["sobol", "latin_hypercube"])
def test_each_stratum_holds_one_point(method):
    strata = np.floor((design(method, 32) - LOWER) / WIDTH * 32)
    assert (np.arange(32) == np.sort(strata, axis=0).T).all()


def test_a_grid_takes_the_midpoints_of_as_many_cells_as_fit():
    assert design("grid", 7) == pytest.approx(np.array([[a, b] for a in (4, 10, 16) for b in (1, 3)]))


def test_an_axial_design_steps_along_each_axis():
    assert {*map(tuple, design("axial", None))} == {(10, 2), (4, 2), (16, 2), (10, 0), (10, 4)}
    assert {*design("axial", 10)[:, 0]} == {4, 7, 10, 13, 16}
