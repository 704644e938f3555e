import numpy as np
import pytest

from betaband.columns import matrix
from betaband.learning.start import starting_points, starting_size
from betaband.study.load import build_study
from betaband.uncertainty.inputs import Inputs

LOAD = {"distribution": "normal", "mean": 10, "std": 1}


def start(**variables):
    inputs = Inputs(build_study({"variables": variables, "limit_states": {"g": "a"}}))
    return matrix(starting_points(inputs, tuple(variables), 1), variables)


def test_a_new_law_on_the_same_range_keeps_the_start():
    other = {"distribution": "gumbel", "mean": 9, "std": 1.5, "truncate": [7, 13]}
    assert np.array_equal(start(a=LOAD | {"truncate": [7, 13]}), start(a=other))


def test_the_start_keeps_within_what_each_variable_can_be():
    points = start(a={"distribution": "exponential", "mean": 1}, b={"design": [2, 3]}, c={"fuzzy": [0, 1, 5]})
    assert len(points) == starting_size(3)
    assert np.all(points >= [0, 2, 0]) and np.all(points[:, 1:] <= [3, 5])
    assert np.all(np.ptp(points[:, 1:], axis=0) > [0.8, 4])


def test_a_token_bound_does_not_draw_the_start_away():
    assert start(a=LOAD | {"truncate": [0, 1e6]}) == pytest.approx(start(a=LOAD))


def test_a_sample_range_is_kept_to():
    points = start(a=LOAD | {"sample_range": [9, 12]})
    assert 9 <= points.min() < 9.4 and 11.6 < points.max() <= 12
