"""Setting a study up on a callable, whose responses are known only once it has been called."""

import hashlib
import json
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from betaband import pipeline
from betaband.atomic import write_json
from betaband.backends.base import failed_run
from betaband.backends.in_process import Calls, InProcess
from betaband.columns import Columns, Runs, length, take
from betaband.errors import InputError
from betaband.evaluation.failing import FIRST_RUNS, BrokenModel, describe, spread_first
from betaband.reliability.pending import Pending
from betaband.setup.checks import check
from betaband.setup.coarse import sections
from betaband.setup.points import planned_points
from betaband.setup.setup import Setup
from betaband.study.expressions import RESERVED
from betaband.study.types import Study

Model = Callable[[dict[str, Any]], Mapping[str, Any]]

NOTE = "callable.json"
FORMAT = 1
_OF_THE_FILE = ("backend", "function", "files")  # keys that say where a model is, which the callable replaces


class OnCallable:
    """`coarse` is the function of the coarse model, if that has one of its own."""

    def __init__(self, study: Study, function: Model, coarse: Model | None, cache: Path | None) -> None:
        self._study, self._note = study, cache and cache / NOTE
        keys = sections(study)[0]
        if str(keys.get("backend", "python")).lower() != "python":
            keys = {key: value for key, value in keys.items() if key == "on_failure"}
        keys = {key: value for key, value in keys.items() if key not in _OF_THE_FILE}
        if unusable := sorted(map(str, keys.keys() - {"inputs", "responses", "vectorized", "on_failure"})):
            message = "a callable takes only inputs, responses, vectorized, on_failure and coarse. Remove this key."
            raise study.error(["model", unusable[0]], message)
        self._options = study.document.parse(InProcess, ("model",), keys)
        self.calls = Calls(function, vectorized=self._options.vectorized)
        self._coarse = coarse and Calls(coarse, vectorized=self._options.vectorized)

    def setup(self) -> Setup:
        noted = self._noted()
        if not (responses := self._options.responses) and (remembered := noted.get("responses")):
            with suppress(InputError):  # the function may return more by now
                return self._checked(remembered, noted)
        return self._checked(responses or self._returned(), noted)

    def _checked(self, responses: list[str], noted: dict[str, Any]) -> Setup:
        check(setup := self._setup(responses))
        code = noted.get("code", _code_digest(self.calls.function))
        if self._note:
            write_json(self._note, {"format": FORMAT, "responses": responses, "code": code})
            if code != _code_digest(self.calls.function):
                message = (
                    f"The runs in {self._note.parent} were made by other code than this function's, and are used as "
                    "they are. If the model has changed, give it another cache."
                )
                warnings.warn(message, stacklevel=5)
        return setup

    def _setup(self, responses: list[str]) -> Setup:
        fine = self._options.model_copy(update={"responses": responses, "calls": self.calls})
        coarse = fine.model_copy(update={"calls": self._coarse, "level": "coarse"}) if self._coarse else None
        return Setup(self._study, model=fine, coarse=coarse)

    def _noted(self) -> dict[str, Any]:
        with suppress(OSError, ValueError, TypeError):
            if self._note and (noted := dict(json.loads(self._note.read_bytes()))).get("format") == FORMAT:
                return noted
        return {}

    def _returned(self) -> list[str]:
        """Call it at the study's own first points, until it succeeds. That costs no run."""
        points, failures = self._first_points(), []
        for point in (take(points, [row]) for row in spread_first(length(points))[:FIRST_RUNS]):
            if not isinstance(found := self.calls.ahead(point), str):
                if names := [name for name in self.calls.numeric(found) if self._is_free(name)]:
                    return names
                found = f"the function returned no number under a name of its own, only {list(found)[:20]}"
            failures.append(failed_run(point, ["response"], found))
        raise BrokenModel(
            f"The first {len(failures)} model runs all failed, so the study stops. {describe(Runs.join(failures))}"
        )

    def _first_points(self) -> Columns:
        """They do not depend on the responses, so for now every word that could name one is taken to."""
        words = {word for text in _texts(self._study.document.data) for word in re.findall(r"[^\W\d]\w*", text)}
        check(setup := self._setup(sorted(filter(self._is_free, words | {"response"}))))
        if setup.surrogate is not None:
            return setup.model_points(planned_points(setup))

        def stop(points: Columns) -> Runs:
            raise Pending(points)

        try:
            pipeline.complete(setup, stop)
        except Pending as asked:
            return asked.points
        raise self._study.error(["limit_states"], "nothing here reads the model. Use one of its responses.")

    def _is_free(self, name: str) -> bool:
        taken = name in RESERVED or name in self._study.variables or name in self._study.let
        return name.isidentifier() and not taken


def _texts(data: Any) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list):
        for item in [*data, *data.values()] if isinstance(data, dict) else data:
            yield from _texts(item)


def _code_digest(function: Any) -> str:
    """Of the function's own instructions and the numbers that it holds. What it calls or reads elsewhere is unseen."""

    def parts(code: Any) -> list[Any]:
        constants = [parts(each) if hasattr(each, "co_code") else each for each in code.co_consts]
        return [code.co_code, code.co_names, [each for each in constants if not isinstance(each, str | frozenset)]]

    held = [*(getattr(function, "__defaults__", None) or ()), *getattr(function, "keywords", {}).values()]
    held += getattr(function, "args", ()) if hasattr(function, "func") else ()
    function = getattr(function, "func", function)
    if (code := getattr(function, "__code__", None)) is None:
        return type(function).__name__
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            held.append(cell.cell_contents)
    held += [function.__globals__.get(name) for name in code.co_names]
    return hashlib.sha256(repr([parts(code), [x for x in held if isinstance(x, float)]]).encode()).hexdigest()[:16]
