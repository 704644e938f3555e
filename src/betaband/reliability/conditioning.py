"""Pf given evidence E: Pr{F | E} = Pr{F and E} / Pr{E}, from estimates of the two."""

import math
from dataclasses import replace

from betaband.errors import AnalysisError
from betaband.reliability.estimate import Estimate
from betaband.reliability.problem import Problem
from betaband.reliability.rows import Sides

_IMPRECISE = 2.0  # the factor beyond which the verdict, too, calls an interval wide


def conditional(problem: Problem, joint: Sides, evidence: Sides) -> Sides:
    """Where the evidence has bounds, each bound on Pf takes the opposite one, which errs on the wide side."""
    if not evidence.upper.pf:
        raise impossible(problem)
    lower, upper = ratio(joint.lower, evidence.upper), ratio(joint.upper, evidence.lower)
    if (least := evidence.lower.pf or 0.0) * _IMPRECISE < evidence.upper.pf:
        message = (
            f"imprecise values or failed runs leave the probability of the evidence between {least:.2g} and "
            f"{evidence.upper.pf:.2g}, which widens the bounds on Pf by that ratio. Give the values that the evidence "
            "reads a distribution, which it can then update."
        )
        upper = upper.warn("imprecise_evidence", message)
    return Sides(lower, upper)


def impossible(problem: Problem) -> AnalysisError:
    quoted = "; ".join(problem.evidence)
    return AnalysisError(
        f"No sample meets the evidence under `given`: {quoted}. It is impossible under these distributions and this "
        "model. Check its signs and units, and that its entries do not contradict one another."
    )


def ratio(joint: Estimate, evidence: Estimate) -> Estimate:
    """The two errors are joined as independent factors."""
    assert joint.pf is not None and joint.interval and evidence.pf is not None and evidence.interval
    notices = tuple(dict.fromkeys([*joint.notices, *evidence.notices]))
    if not evidence.pf:
        return replace(joint, pf=1.0, interval=(0.0, 1.0), notices=notices)
    (lower, upper), (least, most) = joint.interval, evidence.interval
    pf = joint.pf / evidence.pf
    below = math.hypot(_log_ratio(joint.pf, lower), _log_ratio(most, evidence.pf))
    above = math.hypot(_log_ratio(upper, joint.pf), _log_ratio(evidence.pf, least))
    top = pf * math.exp(min(above, 700)) if pf else upper / least if least else 1.0
    pf = min(pf, 1.0)  # the two are sampled apart, so a certain failure may come out just above one
    return replace(joint, pf=pf, interval=(pf * math.exp(-below), min(top, 1.0)), notices=notices)


def _log_ratio(greater: float, lesser: float) -> float:
    return math.log(greater / lesser) if lesser > 0 else math.inf
