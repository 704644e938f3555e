"""Pf over a lifetime: up to each step, within each step, and the time at which the target is first missed."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from betaband.analyses.base import Answers, Assessment
from betaband.analyses.bounds_sweep import BoundsSweep
from betaband.learning.demands import Demands
from betaband.reliability.case import STEP, SURVIVED, TIME, Case, Coordinate, held_at
from betaband.reliability.estimate import Estimate
from betaband.reliability.results.row import Row
from betaband.study.types import Study

_STEPS = "steps"  # the rows of single steps, which end as fields of the cumulative ones


class Lifetime(BoundsSweep):
    """Its key is the study's own `time`. All its rows come from one simulation, so that they agree."""

    @classmethod
    def applies(cls, study: Study) -> bool:
        return study.time is not None and bool(study.limit_states)

    def demands(self, assessment: Assessment) -> Demands:
        """A step at random serves the steps as far as they matter to the whole. The ends get their own share."""
        study, problem = assessment.study, assessment.problem
        assert study.time is not None
        ends = study.time.times[problem.survived], study.time.to
        held = tuple(held_at(STEP, study.time.name, time) for time in dict.fromkeys(ends))
        return super().demands(assessment) + Demands(coordinates=held)

    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        assert assessment.study.time is not None
        times, survived = (0.0, *assessment.study.time.times), assessment.problem.survived
        places: dict[tuple[Coordinate, ...], str] = {}
        for before, time in zip(times[survived:], times[survived + 1 :], strict=False):
            places[Coordinate(TIME, time),] = "over_time"
            places[Coordinate(TIME, time), Coordinate(SURVIVED, before)] = _STEPS
        fields = self._rows(assessment, places)
        for name in ("over_time", _STEPS):
            fields[name] = [replace(row, failures=None, details={}) for row in fields[name]]
        return answers.adding(fields)

    def conclude(self, study: Study, answers: Answers) -> Answers:
        assert study.time is not None
        fields = dict(answers.fields)
        cumulative, steps = _curves(fields["over_time"]), _curves(fields.pop(_STEPS))
        fields["over_time"] = [
            row for case in cumulative for row in _over_time(study.time.times, cumulative[case], steps[case])
        ]
        if targets := study.targets:
            per = {name: target.per for name, target in targets.items()}
            curves = [steps[case] if per.get(case.limit_state) == "step" else cumulative[case] for case in cumulative]
            held = [(rows, target, per[rows[0].limit_state]) for rows in curves if (target := rows[0].target)]
            fields["service_life"] = [_service_life(*each) for each in held]
            if worst := [_timed(_worst(rows, target)) for rows, target, kind in held if kind == "step"]:
                fields["worst_step"] = worst
                fields["results"] = [
                    replace(row, target=None) if per.get(row.limit_state) == "step" else row
                    for row in fields["results"]
                ]
        return replace(answers, fields=fields)


def _curves(rows: list[Row]) -> dict[Case, list[Row]]:
    curves = defaultdict(list)
    for row in rows:
        curves[row.case.without(TIME).without(SURVIVED)].append(row)
    return curves


def _timed(row: Row) -> Row:
    return replace(row, details={"time": row.case.value_on(TIME)} | row.details)


def _over_time(times: tuple[float, ...], cumulative: list[Row], steps: list[Row]) -> list[Row]:
    """The steps that are known to have been survived have rows too."""
    case, method = cumulative[0].case.without(TIME), cumulative[0].method
    none = Estimate.sampled(method, 0.0, (0.0, 0.0))
    past = [
        Row(replace(case, coordinates=(*case.coordinates, Coordinate(TIME, time))), none, none)
        for time in times[: len(times) - len(cumulative)]
    ]
    return [
        _timed(replace(row, governs=False, target=None, details=_of_step(step)))
        for row, step in zip([*past, *cumulative], [*past, *steps], strict=True)
    ]


def _of_step(step: Row) -> dict[str, Any]:
    return {"pf_step": step.pf_upper, "pf_step_lower": step.pf_lower, "pf_step_ci": [step.ci_lower, step.ci_upper]}


def _service_life(rows: list[Row], target: float, per: str) -> dict[str, Any]:
    """A time is None if the target is not missed up to the end."""

    def first_above(value: Callable[[Row], float | None]) -> float | None:
        return next((row.case.value_on(TIME) for row in rows if (value(row) or 0.0) > target), None)

    return {
        "limit_state": rows[0].limit_state,
        "design": rows[0].design,
        "alpha": rows[0].alpha,
        "per": per,
        "first_missed": first_above(lambda row: row.pf_upper),
        "first_missed_ci": [first_above(lambda row: row.ci_upper), first_above(lambda row: row.ci_lower)],
    }


def _worst(steps: list[Row], target: float) -> Row:
    """The step that decides the verdict: one that surely misses the target, or else the nearest to doing so."""
    missing = [row for row in steps if row.converged and (row.ci_lower or 0.0) > target]
    return max(missing or steps, key=lambda row: row.ci_upper or 0.0)
