"""Each member's Pf, as its share of a row's.

A member fails only where the row's limit state does. So one importance sample of the row's failures, with further
samples about each member's most probable point, gives the share of them in which each member fails. That share times
the row's Pf carries over all that went into the row: evidence, time, and corrections by true runs.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.analyses.members.margins import MemberMargins, member_margins
from betaband.analyses.members.search import failure_points
from betaband.columns import Array, Rows
from betaband.reliability.estimate import Estimate, FailurePoints
from betaband.reliability.estimators.base import stream
from betaband.reliability.event import Event
from betaband.reliability.questions.pool import Pool
from betaband.reliability.results.failed_samples import check_extrapolation
from betaband.reliability.results.row import Row
from betaband.reliability.simulation.mixture import Mixture, effective_size
from betaband.study.types import SYSTEM
from betaband.uncertainty.normal_space import Z95
from betaband.uncertainty.sample import Sample

LEAST_PF = 1e-9  # a beta of 6. A member is listed above this, or above a thousandth of the row's Pf
_LEAST_SHARE = 1e-3
_LEAST_FAILURES = 8  # effective ones; with fewer, even the error of a share is unknown
_SAMPLES, _POINTS_EACH, _MOST_DENSITIES = 1_500, 5, 6  # 300 samples about a point give its beta to some 0.07
_STARTS = 100  # of the row's failures, from which the search may start
_DESCRIBING = 30  # of a member's failures, by which its worst place is chosen
_MOST_ROWS = 12


class Members(Analysis):
    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        if assessment.locate is None:
            return answers
        limit_states = assessment.problem.limit_states
        margins: dict[str, MemberMargins | None] = {}
        found: dict[int, list[dict[str, Any]]] = {}  # the system and its only limit state share their failures
        for row in _served(answers):
            if (name := row.limit_state) not in margins:
                margins[name] = member_margins(assessment, limit_states[name])
            if (own := margins[name]) and len(found) < _MOST_ROWS:
                found[id(row.failures)] = _members(row, own, assessment.study.seed)

        def completed(row: Row) -> Row:
            members = found.get(id(row.failures))
            return replace(row, details=row.details | {"members": members}) if members else row

        return answers.with_rows(completed) if found else answers


def _served(answers: Answers) -> list[Row]:
    """The limit states at the optimum and the design points, at the lowest alpha level, and the least safe first."""
    results, optimum = answers.fields.get("results", []), answers.fields.get("optimum")
    widest = min((row.alpha or 0 for row in results), default=0)
    rows = [*(optimum.results if optimum else []), *sorted(results, key=lambda row: -(row.pf_upper or 0))]
    return [
        row
        for row in rows
        if row.limit_state != SYSTEM and row.failures and row.pf_upper and (row.alpha or 0) == widest
    ]


def _members(row: Row, margins: MemberMargins, seed: int) -> list[dict[str, Any]]:
    event = row.event()
    sample, histories, weights = _failures(row, event, margins, seed)
    if not len(sample):
        return []
    at_steps = margins.edges(sample.points(event.fixed)) <= 0
    fails = np.logical_or.reduceat(at_steps, np.flatnonzero(np.diff(histories, prepend=-1)), axis=1)
    of_history = weights[np.unique(histories, return_index=True)[1]] * fails[0].any(axis=1)
    found = []
    for number, member in enumerate(margins.members):
        if effective_size(of_history[fails[0, :, number]]) < _LEAST_FAILURES:
            continue
        estimate = _estimate(row.upper, fails[:, :, number], of_history / of_history.sum())
        assert estimate.pf is not None and row.pf_upper is not None
        if estimate.pf < min(LEAST_PF, _LEAST_SHARE * row.pf_upper):
            continue
        own = np.flatnonzero(at_steps[0, :, number])
        if margins.band:
            estimate = check_extrapolation(event, estimate, sample.take(own), weights[own])
        likeliest = stream(seed, 31).choice(own, _DESCRIBING, p=weights[own] / weights[own].sum())
        found.append(_entry(member, estimate, row) | _worst_place(margins, member, event, sample.take(likeliest)))
    return sorted(found, key=lambda each: -each["pf"])


def _failures(row: Row, event: Event, margins: MemberMargins, seed: int) -> tuple[Sample, Rows, Array]:
    """Return the steps in which the limit state fails, the history to which each belongs, and that history's weight."""
    assert row.failures is not None
    pool, step = Pool(event, stream(seed, 29), _SAMPLES), row.likeliest_step()
    if event.problem.evidence or event.span:  # the row's failures then have a shape that no unit density follows
        pool.cover(event, with_evidence=False)
    else:
        pool.add(_about(row.failures, margins(event.sample(row.failures.u.astype(float)).points(event.fixed))))
    points = failure_points(
        lambda u: margins(step.sample(u).points(step.fixed)), row.failures.u[:_STARTS].astype(float)
    )
    count = min(-(-len(points) // _POINTS_EACH), _MOST_DENSITIES)
    for first in range(count):
        pool.add(Mixture.around(points[first::count]))
    curve = pool.curve(event, {})
    rows, weights = curve.rows[curve.margins <= 0], curve.weights[curve.margins <= 0]
    histories = np.arange(len(rows))
    if event.span and (time := event.problem.time) and len(rows):
        steps = (rows - rows % len(time.times))[:, None] + np.arange(*event.span)
        fails = event.unconditional.margin(pool.sample.take(steps.ravel()), {}).reshape(steps.shape) <= 0
        rows, histories = steps[fails], np.nonzero(fails)[0]
    return pool.sample.take(rows), histories, weights[histories]


def _about(failures: FailurePoints, margins: Array) -> Mixture:
    """Return a unit density at the mean of the failures in which each member is the worst, by its share of them."""
    worst = margins.argmin(axis=1)
    groups = [worst == member for member in np.unique(worst[failures.weights > 0])]
    means = [np.average(failures.u[rows], axis=0, weights=failures.weights[rows]) for rows in groups]
    return Mixture.blend(
        [Mixture.around(mean[None]) for mean in means], [failures.weights[rows].sum() for rows in groups]
    )


def _estimate(whole: Estimate, fails: Array, weights: Array) -> Estimate:
    """`fails` says which histories do, at the centre of the band and at its low and high edge. The weights sum to 1."""
    assert whole.pf is not None
    share, most, least = (min(float(each), 1.0) for each in fails @ weights)
    reach = Z95 * float(np.linalg.norm(weights * (fails[0] - share))) / share  # of the logarithm of a ratio of sums
    estimate = replace(whole.scaled(share), notices=())
    estimate = estimate.with_error("sampling", -whole.pf * share * np.expm1(-reach), whole.pf * share * np.expm1(reach))
    return estimate.with_error("surrogate", whole.pf * (share - least), whole.pf * (most - share))


def _entry(member: str, estimate: Estimate, row: Row) -> dict[str, Any]:
    """No member is likelier to fail than the frame."""
    ends = estimate.interval if row.ci_upper is not None else None
    return {
        "member": member,
        "pf": estimate.pf,
        "beta": -float(scipy.special.ndtri(estimate.pf)),
        "ci_lower": ends and ends[0],
        "ci_upper": ends and min(ends[1], row.ci_upper or 1.0),
    }


def _worst_place(margins: MemberMargins, member: str, event: Event, failures: Sample) -> dict[str, Any]:
    own = np.flatnonzero([each.member == member for each in margins.locations])
    worst = own[margins.at_places(failures.points(event.fixed))[:, own].argmin(axis=1)]
    location = margins.locations[Counter(worst.tolist()).most_common(1)[0][0]]
    return {"station": location.station, "combination": location.combination, "position": location.position}
