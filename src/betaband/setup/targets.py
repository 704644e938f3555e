"""The rows on which a study's verdict rests, as the report will have them."""

from betaband.analyses.base import Answers, Assessment
from betaband.reliability.results.row import Row
from betaband.study.analyses import FIRST


def governing_rows(assessment: Assessment) -> list[Row]:
    answers = Answers()
    for kind in (FIRST[name] for name in FIRST.built_in):
        if kind.applies(assessment.study):
            answers = kind().run(assessment, answers)
    return answers.decisive
