"""A study in the calling process."""

import shutil
import tempfile
import traceback
import warnings
from collections.abc import Mapping
from functools import cache as once
from functools import partial
from pathlib import Path
from typing import Any

from betaband import pipeline
from betaband.api.callables import Model, OnCallable
from betaband.api.progress import Count, showing_progress
from betaband.api.result import Result
from betaband.api.study import PathLike, Study, document_of
from betaband.errors import CACHE_MARK, AnalysisError, InputError
from betaband.evaluation.evaluator import Evaluator
from betaband.evaluation.rereading import keep_steps
from betaband.evaluation.uncached import Uncached
from betaband.report import summary
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.document import Document
from betaband.study.load import parse_study


def solve(
    study: Study | PathLike | Mapping[str, Any], model: Model | None = None, *, cache: PathLike | None = None
) -> Result:
    """Answer a study in this process, with the numbers that `run` gives.

    It starts no Snakemake and makes one run at a time. It leaves no file behind unless it has a `cache`.

    Parameters
    ----------
    study : Study, str, path or mapping
        The study, its file, or its keys as for `build_study`.
    model : callable, optional
        Takes a dict of the variables, and returns a dict of numbers or flat arrays, all of which are responses. It
        takes the place of the study's own model. An exception in it is a failed run. Under `model`, the study may give
        it `inputs`, `responses`, `vectorized`, `on_failure` and `coarse`.
    cache : str or path, optional
        A folder that keeps every finished run, so that an interrupt or another question repeats none. A callable has no
        fingerprint, so the folder is its name: give each model, and each version of it, a folder of its own.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the study or its model is wrong.
    AnalysisError
        If the study could not be finished, as when the first ten runs all fail. The callable's last exception is its
        cause.

    See Also
    --------
    run : The workflow, which makes runs side by side or on a cluster.

    Examples
    --------
    >>> from scipy import stats
    >>> study = {"variables": {"P": stats.norm(10, 2)}, "limit_states": {"sag": "8 - tip"}}
    >>> result = betaband.solve(study, lambda x: {"tip": x["P"] / 2}, cache="beam-v1")
    >>> round(result.summary["results"][0]["beta_lower"], 1)
    3.0
    """
    document, model, coarse = _document(study, model)
    parsed, folder = parse_study(document), None if cache is None else Path(cache).absolute()
    if folder and folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder as the cache.")
    function = model and OnCallable(parsed, model, coarse, folder)
    try:
        with _thread_pools().limit(limits=1), showing_progress() as count:
            if function:
                setup = function.setup()
            else:
                setup = Setup(parsed)
                for backend in setup.backends:
                    if folder:
                        keep_steps(backend, folder)
                check(setup)
            outcome = _complete(setup, folder, count)
    except AnalysisError as error:
        if function and (cause := function.calls.error):
            trace = "".join(traceback.format_exception(cause))
            raise AnalysisError(f"{error}\n\nThe last exception in the model:\n{trace}".rstrip()) from cause
        raise
    return Result(None, {"format": summary.FORMAT, "study": parsed.name} | outcome.fields, (setup, outcome))


def _document(study: Study | PathLike | Mapping[str, Any], model: Model | None) -> tuple[Document, Any, Any]:
    """The study's plain data, and the callables of its model and its coarse model, which may stand as `function`."""
    if model is not None and not callable(model):
        raise InputError(f"The model must be a function, not a {type(model).__name__}. Put its keys into the study.")
    coarse = None
    if isinstance(study, Study):
        document = Document.from_text(study._text, study._path)
    elif not isinstance(study, Mapping):
        document = Document.read(Path(study))
    else:
        keys = dict(study)
        if isinstance(section := keys.get("model"), Mapping):
            keys["model"], own = _without_callable(section)
            model = model or own
            if model and isinstance(section.get("coarse"), Mapping):
                keys["model"]["coarse"], coarse = _without_callable(section["coarse"])
        document = document_of(keys)
    if model and isinstance(document.data, dict) and not document.data.get("model"):
        document.data["model"] = {"backend": "python"}
    return document, model, coarse


def _without_callable(section: Mapping[str, Any]) -> tuple[dict[str, Any], Model | None]:
    if not callable(function := section.get("function")):
        return dict(section), None
    return {**section, "function": getattr(function, "__name__", "callable")}, function


def _complete(setup: Setup, cache: Path | None, count: Count) -> pipeline.Outcome:
    if setup.model is None or setup.backend.given is not None:
        return pipeline.complete(setup)
    if cache is not None:
        return _cached(setup, cache, count)
    if setup.cost == "free":
        return pipeline.complete(setup)
    if setup.cost == "cheap":
        return pipeline.complete(
            setup, Uncached(setup.backend, setup.problem().on_failure, count.starting, count.ran).run
        )
    # An outside solver writes files anyway, and its warnings are read from what a cache keeps of them. If the study
    # stops, the folder stays: it has the finished runs, and the logs that the error names.
    scratch = Path(tempfile.mkdtemp(prefix="betaband-cache-"))
    try:
        outcome = _cached(setup, scratch, count)
    except BaseException as error:
        error.add_note(f"The finished runs are kept. To go on from them, pass cache={str(scratch)!r}.")
        raise
    shutil.rmtree(scratch, ignore_errors=True)
    return outcome


def _cached(setup: Setup, cache: Path, count: Count) -> pipeline.Outcome:
    evaluator = Evaluator(
        setup.backend,
        cache,
        setup.study.execution,
        on_failure=setup.problem().on_failure,
        on_start=count.starting,
        on_runs=count.ran,
    )
    try:
        trained = pipeline.train(setup, evaluator.run, cache)
        run = evaluator.run if setup.probes else partial(pipeline.uncached, setup)
        return pipeline.answer(setup, trained, run, outputs=evaluator.outputs)
    except AnalysisError as error:
        error.args = (str(error).replace(CACHE_MARK, str(cache)),)
        raise
    finally:
        evaluator.compact()
        for notice in evaluator.notices:
            warnings.warn(notice.message, stacklevel=4)


@once
def _thread_pools() -> Any:
    """Sums come out differently on more threads, so the workflow uses one. Only loaded libraries are found."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
