"""Whether the parts of a study go together: what is refused before any run, and what only earns a warning."""

from dataclasses import replace

from betaband.columns import Notice
from betaband.doe.designs import smallest_size
from betaband.reliability.effort import NO_COST
from betaband.setup.batches import most_runs
from betaband.setup.fields import check_readers
from betaband.setup.input_warnings import input_warnings
from betaband.setup.setup import Setup
from betaband.study import limits
from betaband.surrogates.base import LEAST_RUNS


def check(setup: Setup) -> None:
    """Raise InputError for a study that cannot give a sound answer."""
    _check_reductions(setup)
    check_readers(setup.study, setup.problem())
    if setup.model is not None:
        if not setup.backend.inputs and setup.cost != "free":
            raise setup.study.error(["model"], "the model reads no variable. Use one in it.")
        _check_table(setup)
        _check_direct(setup)
        _check_design(setup)
        setup.backend.check(setup.inputs.nominal())
        _check_coarse(setup)
        _check_until(setup)
    setup.analyses.check_posed(setup.problem())
    problem = replace(setup.problem(), effort=NO_COST) if setup.surrogate else setup.problem()
    if reason := setup.estimator.refusal(problem):
        raise setup.study.error(["reliability", "method"], reason)


def check_sampling(setup: Setup) -> None:
    sampling, dimension = setup.study.sampling, len(setup.varying)
    if sampling is None:
        return
    if sampling.recentre and (sampling.method != "axial" or setup.study.adaptive):
        remedy = "Remove it: `adaptive` moves the runs already" if setup.study.adaptive else "Add method: axial"
        raise setup.study.error(["sampling", "recentre"], f"this moves an axial design, and nothing else. {remedy}.")
    least = smallest_size(sampling.method, dimension)
    if (sampling.size or (least if sampling.method != "grid" else 0)) < least:
        message = f"a {sampling.method} design over {dimension} variable(s) needs a size of at least {least:,}."
        raise setup.study.error(["sampling", "size"], f"{message} Raise it, or use method: sobol.")


def _check_reductions(setup: Setup) -> None:
    """Only a response or a field is an array. A `min` of one number has most likely lost its second argument."""
    for name, expression in setup.study.limit_states.items():
        if message := expression.reduces_scalar(setup.backend.responses if setup.model else ()):
            raise setup.study.error(["limit_states", name], message)


def _check_table(setup: Setup) -> None:
    study = setup.study
    if setup.backend.given is None:
        return
    if setup.surrogate is None:
        raise study.error(["surrogate"], "a table has no runs between its rows. Use a surrogate, such as type: auto.")
    for key in [*["adaptive"] * (study.adaptive is not None), *setup.analyses.testing_surrogate]:
        raise study.error([key], f"a table cannot make new runs. Remove '{key}', or connect the solver.")
    if setup.own_design is not None:
        raise study.error(["surrogate"], "this surrogate needs runs at points of its own. Use type: auto on a table.")


def _check_direct(setup: Setup) -> None:
    if setup.surrogate is not None or setup.cost == "free" or not setup.varying:
        return
    for key, analysis in setup.analyses.asked.items():
        if analysis.samples_freely:
            message = f"'{key}' would take many thousands of runs of this model. Use a surrogate, such as type: auto."
            raise setup.study.error([key], message)


def _check_design(setup: Setup) -> None:
    study, dimension = setup.study, len(setup.varying)
    if setup.surrogate is None:
        return
    if setup.backend.given is None and setup.own_design is None:
        check_sampling(setup)
    if setup.own_design is not None and (listed := [name for name in setup.varying if name in setup.inputs.listed]):
        message = f"this surrogate needs runs between the listed values of {listed[0]}. Use type: auto."
        raise study.error(["surrogate", "type"], message)
    labels = [name for name in setup.varying if name in setup.inputs.unordered]
    if labels and not setup.surrogate.shared_kernels():
        message = (
            f"this surrogate would interpolate between the values of {labels[0]}, which are labels. Use type: auto, "
            f"or give {labels[0]} the key ordered: true."
        )
        raise study.error(["surrogate", "type"], message)
    runs = setup.planned_runs
    budget = setup.adaptive.budget(dimension) if setup.adaptive else runs
    if runs > budget:
        message = f"the first design alone has {runs:,} runs, more than {budget:,}. Raise this, or lower sampling.size."
        raise study.error(["adaptive", "max_evaluations"], message)
    if runs < 2:
        raise study.error(["adaptive" if setup.adaptive else "model"], "a surrogate needs at least 2 runs. Allow more.")
    if reason := setup.surrogate.refusal(budget, dimension, setup.adaptive is not None):
        raise study.error(["surrogate", "type"], reason)
    if runs / most_runs(runs, setup.cost, study.execution.model_dump()) > limits.BATCH_JOBS:
        message = f"this makes more than the limit of {limits.BATCH_JOBS:,} jobs. Use larger batches."
        raise study.error(["execution", "batch_size"], message)


def _check_coarse(setup: Setup) -> None:
    if setup.coarse is None:
        return
    if setup.adaptive is None:
        if setup.backend.given is not None:
            remedy = "A table has none: connect the solver, or remove `coarse`."
        elif setup.surrogate is None or setup.surrogate.refusal(LEAST_RUNS, len(setup.varying), True):
            remedy = "Use surrogate: auto, or remove `coarse`."
        else:
            remedy = "Add adaptive: {}, or remove `sampling`."
        raise setup.study.error(["model", "coarse"], f"a coarse model serves only in adaptive rounds. {remedy}")
    setup.coarse.backend.check(setup.inputs.nominal() | setup.coarse.held)


def _check_until(setup: Setup) -> None:
    study = setup.study
    if setup.adaptive is None or setup.adaptive.until != "target":
        return
    numbers = [key for key, each in setup.analyses.asked.items() if each.guides_learning and key != "given"]
    for key in [*numbers, *["fragility"] * (study.fragility is not None)]:
        raise study.error(["adaptive", "until"], f"'{key}' needs numbers, and not only a verdict. Remove `until`.")
    if study.target is None:
        raise study.error(["adaptive", "until"], "the study has no target. Add one, as in target: {beta: 3.8}.")


def cautions(setup: Setup) -> list[Notice]:
    """Warnings that follow from the study alone."""
    study, notices = setup.study, input_warnings(setup)
    if setup.surrogate is None:
        unused = [key for key in ("sampling", "adaptive") if getattr(study, key) is not None]
        unused += setup.analyses.testing_surrogate
        if unused:
            message = f"No surrogate is trained in this study, so these keys have no effect: {', '.join(unused)}."
            notices.append(Notice("unused_key", message))
    elif study.sampling is not None and setup.own_design is not None:
        notices.append(Notice("unused_key", "This surrogate has a design of its own, so 'sampling' has no effect."))
    return notices
