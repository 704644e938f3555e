import numpy as np
import pytest

from betaband.errors import InputError
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.load import build_study

VARIABLES = {"a": {"distribution": "normal", "mean": 0, "std": 1}}


def test_the_least_of_one_number_is_refused():
    with pytest.raises(InputError, match=r"limit_states\.g.*two or more"):
        check(Setup(build_study({"variables": VARIABLES, "limit_states": {"g": "3 - min(a)"}})))


def test_a_limit_state_that_is_an_array_is_told_to_reduce_it():
    model = {"backend": "formula", "responses": {"s": "a"}}
    problem = Setup(build_study({"variables": VARIABLES, "model": model, "limit_states": {"g": "3 - s"}})).problem()
    with pytest.raises(InputError, match=r"'3 - s' has a value at each of 2 places.*min\("):
        problem.margins({"a": np.zeros(2)}, {"s": np.zeros((2, 2))})
