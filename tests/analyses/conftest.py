import pytest

from betaband.analyses.base import Answers, Means
from betaband.setup.setup import Setup
from betaband.study.load import build_study


@pytest.fixture
def answer():
    """Gives the answers to a study that has no model."""

    def run(**keys):
        setup = Setup(build_study(keys))
        problem = setup.problem()
        return setup.analyses.run(Means(setup.study, problem, setup.estimator, problem.model), Answers())

    return run
