"""A study from its runs to its answers. The stages, the tests and the benchmarks all go through this.

Each step is a pure function of the study and the runs so far, so it does not matter who makes the runs, or where.
`complete` takes all the steps in the calling process.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from tempfile import gettempdir
from typing import Any

import numpy as np

from betaband import surrogates
from betaband.analyses.base import Answers, Assessment
from betaband.backends.base import Backend
from betaband.columns import Columns, Model, Notice, Runs, length, single, take
from betaband.evaluation.accounts import LISTED_FAILURES, Ledger, Run, Tally
from betaband.evaluation.evaluator import Evaluator
from betaband.evaluation.failing import BrokenModel, describe, refuse_mostly_failed
from betaband.evaluation.observations import Observations, no_runs, run_levels
from betaband.learning.adequacy.examination import allowing_for
from betaband.learning.recentring import recentre
from betaband.learning.rounds import first_state
from betaband.learning.start import unserved
from betaband.reliability.errors.model_check import contradiction
from betaband.reliability.problem import Correction
from betaband.report import summary
from betaband.setup import first_runs
from betaband.setup.checks import cautions
from betaband.setup.coarse_report import coarse_fields, coarse_notices
from betaband.setup.input_warnings import hints
from betaband.setup.methods import methods
from betaband.setup.points import planned_points
from betaband.setup.setup import Setup
from betaband.study.execution import Execution
from betaband.surrogates.base import Surrogate


@dataclass(frozen=True)
class Request:
    """The runs that the next round is to make."""

    points: Columns
    state: dict[str, Any]
    """JSON data to pass to that round."""
    runs: Runs
    """Those so far, to which the new ones are to be joined. With a coarse model, both are tables of two levels."""


@dataclass(frozen=True)
class Trained:
    """A surrogate, with the runs that it rests on."""

    surrogate: Surrogate
    runs: Runs
    learning: dict[str, Any] | None = None
    """JSON data of the adaptive rounds: their `history`, `notices`, `corrections`, `reused` runs and `coarse` model."""


@dataclass(frozen=True)
class Outcome:
    answers: Answers
    runs: Runs | None
    trained: Trained | None

    @cached_property
    def fields(self) -> dict[str, Any]:
        """Those of summary.json, but for its format and the study's name."""
        return summary.answer_fields(self.answers)


def learn(setup: Setup, runs: Runs, state: dict[str, Any] | None = None) -> Request | Trained:
    """Take one round. `runs` are the first design and every request since, in order. A fixed design needs no more.

    With `adaptive.reuse` there is no first design, and the first round is given the cached runs.
    """
    assert setup.surrogate is not None
    if setup.adaptive is None:
        asked, seed = setup.problem(), setup.study.seed
        fitted = surrogates.train(setup.surrogate, runs, setup.inputs, seed, asked.expressions, asked.reported)
        return _recentred(setup, Trained(fitted, runs), state) if setup.recentres else Trained(fitted, runs)
    observed = Observations.of(runs)
    if setup.coarse and observed.coarse is None:
        observed = replace(observed, coarse=no_runs(setup.backend.inputs, setup.backend.responses))
    fine = observed.fine
    if state is None:
        state, planned = first_state(len(fine) if setup.reuses else 0), planned_points(setup)
        lacking = unserved(planned, fine, setup.varying) if setup.reuses else take(planned, slice(0))
        if length(points := first_runs.asked(setup, observed, lacking)):
            return Request(points, state, observed.table())
    if fine.failed.all():
        refuse_unsound_design(setup, fine)
    refuse_mostly_failed(fine.take(slice(state["reused"], None)), setup.study.execution.max_failed)
    proposal = setup.learner.propose(fine, state, observed.coarse)
    if proposal.points is not None:
        coarse = proposal.coarse or take(proposal.points, slice(0))
        return Request(first_runs.asked(setup, observed, proposal.points, coarse), proposal.state, runs)
    assert proposal.surrogate is not None
    learning = {
        "history": proposal.state["history"],
        "notices": [asdict(notice) for notice in [*proposal.notices, *coarse_notices(observed)]],
        "corrections": [asdict(each) for each in proposal.corrections],
    }
    learning |= {"reused": state["reused"]} if setup.reuses else {}
    learning |= {"coarse": coarse_fields(setup, observed, proposal.surrogate)} if setup.coarse else {}
    return Trained(proposal.surrogate, fine, learning)


def _recentred(setup: Setup, trained: Trained, state: dict[str, Any] | None) -> Request | Trained:
    refuse_mostly_failed(trained.runs, setup.study.execution.max_failed)
    problem = setup.problem().on(trained.surrogate)
    asked = problem, setup.estimator.bounds, setup.demands(problem, {})
    points, state, notices = recentre(*asked, trained.runs, setup.study.seed, state)
    if points is not None:
        return Request(setup.model_points(points), state, trained.runs)
    return replace(trained, learning={"history": state["history"], "notices": [asdict(each) for each in notices]})


def answer(
    setup: Setup,
    trained: Trained | None,
    run: Run,
    known: Runs | None = None,
    outputs: Callable[[Columns], Iterable[Mapping[str, bytes]]] | None = None,
) -> Outcome:
    """Ask every question of the study.

    `run` serves the analyses that call the model itself, beyond the runs that are `known`. It may raise `Pending`, and
    the same call then gets further once those points are run. `outputs` gives what was kept of some runs.
    """
    study, model = setup.study, _account(setup, run, known)
    problem = setup.problem(_once(setup, model) if setup.model and not setup.varying else model)
    notices = cautions(setup) + (setup.backend.cautions(setup.inputs.nominal()) if setup.model else [])
    fields: dict[str, Any] = {"methods": methods(setup)} | ({"hints": found} if (found := hints(setup)) else {})
    is_free = setup.model and setup.cost == "free" and setup.varying and setup.backend.given is None
    free_runs = (lambda points: uncached(setup, setup.model_points(points))) if is_free else None
    assessment = Assessment(study, problem, setup.estimator, model, free_runs=free_runs)
    if setup.model and "places" in setup.backend.shows:
        assessment = replace(assessment, locate=setup.backend.locate)
    start, free = Answers(fields, tuple(notices)), None
    if trained is None:
        answers = setup.analyses.run(assessment, start)
    else:
        start, learning = start.adding({"validation": trained.surrogate.validation}), trained.learning or {}
        start = start.adding({"history": learning["history"]}) if learning else start
        start = start.adding({"coarse": learning["coarse"]}) if "coarse" in learning else start
        of_rounds = [Notice(**notice) for notice in learning.get("notices", [])]
        answers = setup.analyses.run(_on_surrogate(setup, assessment, trained), start.adding({}, of_rounds))
        if is_free:
            free = Tally(partial(uncached, setup), setup.model_points, setup.backend.responses)
            exact = replace(assessment, problem=setup.problem(free), model=free)
            if overruled := contradiction(answers.decisive, exact.problem, study.seed):
                answers = setup.analyses.run(exact, start.adding({}, [overruled]))
    answers = setup.analyses.conclude(answers)
    runs, account = _listed(model, trained.runs if trained else None)
    account["evaluations"] |= {"free": free.total} if free else {}
    account["evaluations"] |= _savings(trained.learning or {}) if trained else {}
    failed = account["evaluations"]["failed"]
    first = [_failure_notice(failed, account, problem.on_failure)] if failed else []
    if runs and setup.cost == "costly" and setup.backend.given is None:
        first += setup.backend.review(outputs(runs.points) if outputs else runs.outputs.values())
    return Outcome(Answers(account | answers.fields, (*first, *answers.notices)), runs, trained)


def train(setup: Setup, run: Run, cache: Path | None = None) -> Trained | None:
    """Make the first design and all rounds, in this process. None if the study has no surrogate.

    `run` is the fine model. The `cache` serves the coarse one, and `adaptive.reuse`.
    """
    if setup.surrogate is None:
        return None
    if setup.reuses:
        runs = first_runs.cached(setup, cache).table()
    else:
        runs = setup.backend.given or run(planned_points(setup))
        refuse_unsound_design(setup, runs)
    if setup.coarse:
        coarse = partial(setup.coarse.run, _coarse_model(setup.coarse.backend, setup.study.execution, cache))
        run = partial(run_levels, responses=setup.backend.responses, fine=run, coarse=coarse)
    state = None
    while isinstance(step := learn(setup, runs, state), Request):
        runs, state = Runs.join([each for each in (step.runs, run(step.points)) if each]), step.state
    return step


def _coarse_model(backend: Backend, execution: Execution, cache: Path | None) -> Run:
    if cache is not None and backend.identity is not None:  # with no fingerprint, it would pass for the fine model
        return Evaluator(backend, cache, execution).run
    return partial(_unstored, backend)


def complete(setup: Setup, run: Run | None = None, cache: Path | None = None) -> Outcome:
    """Take every step in this process. By default the model is run without the cache."""
    run = run or partial(uncached, setup)
    return answer(setup, train(setup, run, cache), run)


def refuse_unsound_design(setup: Setup, runs: Runs) -> None:
    if runs.failures and runs.failed.all():
        raise BrokenModel(f"All {len(runs)} model runs failed, so the study stops. {describe(runs)}")
    if setup.backend.given is None:
        refuse_mostly_failed(runs, setup.study.execution.max_failed)


def uncached(setup: Setup, points: Columns) -> Runs:
    """Run the model, and store nothing."""
    return _unstored(setup.backend, points)


def _unstored(backend: Backend, points: Columns) -> Runs:
    return Runs.join(list(backend.run(points, Path(gettempdir()))))


def _account(setup: Setup, run: Run, known: Runs | None) -> Ledger | Tally:
    responses = setup.backend.responses if setup.model else ()
    if not setup.probes:
        return Tally(run, setup.model_points, responses, stops=setup.problem().on_failure == "stop")
    max_failed = setup.study.execution.max_failed if setup.surrogate is None else None
    return Ledger(run, setup.model_points, responses, known, max_failed)


def _on_surrogate(setup: Setup, assessment: Assessment, trained: Trained) -> Assessment:
    problem = assessment.problem.on(trained.surrogate)
    adequacy = setup.examined(problem, trained.runs)
    corrections = tuple(Correction(**each) for each in (trained.learning or {}).get("corrections", []))
    return replace(
        assessment,
        problem=replace(allowing_for(adequacy, problem), corrections=corrections),
        adequacy=adequacy,
        runs=trained.runs,
    )


def _once(setup: Setup, model: Model) -> Model:
    """A model that reads only constants has one response for all samples."""
    known: Columns = {}

    def repeated(points: Columns) -> Columns:
        if not known:
            known.update(model(single(setup.inputs.nominal())))
        return {name: np.repeat(value, length(points), axis=0) for name, value in known.items()}

    return repeated


def _listed(model: Ledger | Tally, training: Runs | None) -> tuple[Runs | None, dict[str, Any]]:
    """The runs to list in runs.csv, and the summary's fields about them."""
    parts = [part for part in (training, model.runs if isinstance(model, Ledger) else None) if part]
    runs = Runs.join(parts) if parts else None
    total, failed = (len(runs), len(runs.failures)) if runs else (0, 0)
    failures = [runs.take(sorted(runs.failures)[:LISTED_FAILURES])] if runs else []
    if isinstance(model, Tally):
        total, failed, failures = total + model.total, failed + model.failed, failures + model.failures
    listed = [
        {"inputs": {name: column[row] for name, column in part.points.items()}, "reason": reason}
        for part in failures
        for row, reason in part.failures.items()
    ]
    return runs, {"evaluations": {"total": total, "failed": failed}, "failed_runs": listed[:LISTED_FAILURES]}


def _savings(learning: dict[str, Any]) -> dict[str, int]:
    counts = {"coarse": learning.get("coarse", {}).get("runs"), "reused": learning.get("reused")}
    return {name: count for name, count in counts.items() if count is not None}


def _failure_notice(failed: int, account: dict[str, Any], on_failure: str) -> Notice:
    counted = "as failures of the structure" if on_failure == "fail" else "as safe for pf_lower and failed for pf_upper"
    first = account["failed_runs"][0]["reason"].strip().split("\n")[0]
    return Notice(
        "failed_runs",
        f"{failed:,} of {account['evaluations']['total']:,} model runs failed. Samples there count {counted}. "
        f"`betaband run --retry-failed` tries them again. The first: {first}",
    )
