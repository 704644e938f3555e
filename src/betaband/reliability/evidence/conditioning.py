"""Pf given evidence E: Pr{F | E} = Pr{F and E} / Pr{E}, from estimates of the two. Survival is such evidence too."""

from dataclasses import replace

from betaband.errors import AnalysisError
from betaband.reliability.errors.budget import Error
from betaband.reliability.estimate import Estimate
from betaband.reliability.problem import Problem


def impossible(problem: Problem) -> AnalysisError:
    quoted = "; ".join(problem.evidence)
    return AnalysisError(
        f"No sample meets the evidence under `given`: {quoted}. It is impossible under these distributions and this "
        "model. Check its signs and units, and that its entries do not contradict one another."
    )


def given(joint: Estimate, evidence: Estimate) -> Estimate:
    """Return the ratio. Each source's errors in the two are taken to be independent, and mostly they would cancel."""
    assert joint.pf is not None and joint.interval and evidence.pf is not None
    notices = tuple(dict.fromkeys([*joint.notices, *evidence.notices]))
    joint = replace(joint, notices=notices, rests_on_unknown=joint.rests_on_unknown or evidence.rests_on_unknown)
    if not evidence.pf:
        return replace(joint, pf=1.0).unbounded("sampling")
    found = joint.scaled(1 / evidence.pf)
    assert found.pf is not None and found.interval
    pf, top = found.pf, found.pf or found.interval[1]
    for source, (below, above) in evidence.errors.items():
        rise = top * below / (evidence.pf - below) if below < evidence.pf else 1.0
        found = found.with_error(source, pf * above / (evidence.pf + above), rise)
    return found


def survival(failure: Estimate) -> Estimate:
    """Return the probability of the opposite event."""
    assert failure.pf is not None
    errors = {source: Error(above, below) for source, (below, above) in failure.errors.items()}
    return Estimate(failure.method, 1 - failure.pf, errors)
