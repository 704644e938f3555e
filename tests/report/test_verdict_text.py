import pytest

from betaband.analyses.base import Answers
from betaband.columns import Notice
from betaband.reliability.case import Case
from betaband.reliability.estimate import Estimate
from betaband.reliability.results.row import Row
from betaband.report.summary import answer_fields
from betaband.report.verdict_text import on_target, on_trust


def judged(*bounds, notices=(), target=1e-3):
    sides = [Estimate.sampled("m", pf, bounds[2:]) if bounds[3] else Estimate("m", pf) for pf in bounds[:2]]
    return answer_fields(Answers({"results": [Row(Case("system"), *sides, notices, target=target, governs=True)]}))


@pytest.mark.parametrize(
    ("summary", "headline", "why"),
    [
        (judged(1e-4, 1e-4, 9e-5, 2e-4), "The target is met", "at most 0.00100"),
        (judged(1e-2, 1e-2, 9e-3, 2e-2), "The target is not met", "at most 0.00100"),
        (judged(1e-3, 1e-3, 9e-4, 2e-3), "The target is unproven", "within the 95% interval"),
        (judged(1e-4, 1e-2, 9e-5, 2e-2), "The target is unproven", "between the bounds"),
        (judged(1e-4, 1e-4, None, None), "The target is unproven", "meets it, but rests on an approximation"),
        (judged(1e-4, 1e-4, 9e-5, 2e-4, notices=(Notice("a", "b", True),)), "The target is unproven", "not converged"),
    ],
)
def test_the_target_is_stated_with_its_reason(summary, headline, why):
    assert on_target(summary).headline == headline and why in on_target(summary).reason


def test_trust_gives_the_reach_of_the_interval():
    summary = judged(1e-4, 1e-4, 9e-5, 1.05e-4, target=None)
    assert on_target(summary) is None and "5.0% above" in on_trust(summary).reason
