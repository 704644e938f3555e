"""The `summary` and `answer` fixtures: a study's results, from the pipeline and without the workflow."""

import pytest

from betaband import pipeline
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.load import build_study


@pytest.fixture
def completed(tmp_path):
    def run(**keys):
        check(setup := Setup(build_study(keys, tmp_path)))
        return pipeline.complete(setup)

    return run


@pytest.fixture
def answer(completed):
    return lambda **keys: completed(**keys).answers


@pytest.fixture
def summary(completed):
    """Gives the fields of summary.json, with the system's last row as `row` and the warnings' codes as `codes`."""

    def run(**keys):
        found = completed(**keys)
        fields = found.fields | {"runs": len(found.trained.runs) if found.trained else 0}
        return fields | {"row": (fields["results"] or [None])[-1], "codes": {w["code"] for w in fields["warnings"]}}

    return run
