"""The `summary` and `answer` fixtures: a study's results, from the analyses alone and without the workflow."""

from dataclasses import replace

import pytest

from betaband.analyses.base import Answers, Means
from betaband.columns import Runs
from betaband.learning.adequacy.examination import allowing_for
from betaband.learning.adequacy.findings import Adequacy
from betaband.report.summary import answer_fields
from betaband.setup.points import planned_points
from betaband.setup.setup import Setup
from betaband.study.load import build_study
from betaband.surrogates import train


def answers_to(folder, keys):
    setup = Setup(build_study(keys, folder))

    def run(points):
        return Runs.join(list(setup.backend.run(setup.model_points(points), folder)))

    def model(points):
        return run(points).responses

    problem, adequacy, notices, runs = setup.problem(model), Adequacy(), (), Runs({}, {})
    if setup.surrogate is not None:
        runs = setup.backend.given or run(planned_points(setup))
        if setup.adaptive:
            learner, state = setup.learner(), None
            while (proposal := learner.propose(runs, state)).points is not None:
                runs, state = Runs.join([runs, run(proposal.points)]), proposal.state
            surrogate, notices = proposal.surrogate, tuple(proposal.notices)
        else:
            surrogate = train(setup.surrogate, runs, setup.inputs, setup.study.seed, problem.expressions)
        adequacy = setup.examined(problem.on(surrogate), runs)
        problem = allowing_for(adequacy, problem.on(surrogate))
    means = Means(setup.study, problem, setup.estimator, model, adequacy)
    if setup.model and setup.cost == "free" and setup.backend.given is None:
        means = replace(means, free_runs=run)
    return setup.analyses.run(means, Answers({"runs": len(runs)}, notices))


@pytest.fixture
def answer(tmp_path):
    return lambda **keys: answers_to(tmp_path, keys)


@pytest.fixture
def summary(answer):
    """Gives the fields of summary.json, with the system's last row as `row` and the warnings' codes as `codes`."""

    def run(**keys):
        fields = answer_fields(answer(**keys))
        return fields | {"row": (fields["results"] or [None])[-1], "codes": {w["code"] for w in fields["warnings"]}}

    return run
