import pytest

from betaband.study.load import build_study
from betaband.uncertainty.inputs import Inputs


@pytest.fixture
def declare():
    """The inputs of a study with these variables."""

    def inputs(variables, **more):
        return Inputs(build_study({"variables": variables, "limit_states": {"g": next(iter(variables))}, **more}))

    return inputs
