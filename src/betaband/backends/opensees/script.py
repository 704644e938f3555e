"""Inside the worker: the user's OpenSeesPy function, kept from the ways in which OpenSees is wrong in silence."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr
from types import FrameType
from typing import Any

from betaband.backends.external.worker_main import BadResult, load

_QUOTED_CHARACTERS = 300


def guard(target: str) -> Callable[[dict[str, float]], Any]:
    import openseespy.opensees as ops

    watch, script = _Watch(ops), _Script(os.path.abspath(target), ops)

    def run(inputs: dict[str, float]) -> Any:
        ops.wipe()  # there is one model for the whole process
        watch.status = 0
        with redirect_stderr(said := _Echo()):
            try:
                responses = script.function()(inputs)
            except ops.OpenSeesError as error:
                error.args = (said.last_words() or str(error),)  # it would say only "See stderr output"
                raise
        if watch.status != 0:
            fault = f"the last analyze() failed with status {watch.status}, so its results are stale or zero"
            raise BadResult(f"{fault}: {said.last_words()}" if said.last_words() else fault)
        return responses

    return run


class _Script:
    """Python runs a module once, so what an import built would be gone after the first wipe().

    The script's own modules are therefore imported afresh for each run: all of them if loading the script calls
    OpenSees, and otherwise those that its function imports.
    """

    def __init__(self, target: str, ops: Any) -> None:
        self._target, self._builds_on_import = target, False
        self._folder = os.path.join(os.path.dirname(target.rpartition(":")[0]), "")
        self._native = ops.wipe.__self__
        with self._watching_calls():
            self._function = load(target, None)
        self._lasting = set() if self._builds_on_import else set(sys.modules)
        self._count = 0

    def function(self) -> Callable[[dict[str, float]], Any]:
        if self._builds_on_import or len(sys.modules) != self._count:
            for name in set(sys.modules) - self._lasting:
                if self._is_own(sys.modules[name]):
                    del sys.modules[name]
                else:
                    self._lasting.add(name)
            self._count = len(sys.modules)
        if self._builds_on_import:
            self._function = load(self._target, None)
            del sys.path[0]  # the script's folder, which was there already
        return self._function

    def _is_own(self, module: Any) -> bool:
        """A package without an __init__.py has folders and no file."""
        known = getattr(module, "__dict__", {})
        places = [known.get("__file__"), *(known.get("__path__") or ())]
        return any(isinstance(place, str) and place.startswith(self._folder) for place in places)

    @contextmanager
    def _watching_calls(self) -> Iterator[None]:
        def note(frame: FrameType, event: str, called: Any) -> None:
            if event == "c_call" and getattr(called, "__self__", None) is self._native:
                self._builds_on_import = True

        sys.setprofile(note)
        try:
            yield
        finally:
            sys.setprofile(None)


class _Echo(io.TextIOBase):
    """Passes on what OpenSees says to the log, and remembers the end of it."""

    def __init__(self) -> None:
        self._log, self._tail = sys.stderr, ""

    def write(self, text: str) -> int:
        self._tail = (self._tail + text)[-4 * _QUOTED_CHARACTERS :]
        return self._log.write(text)

    def fileno(self) -> int:
        return self._log.fileno()

    def last_words(self) -> str:
        return " ".join(self._tail.split())[-_QUOTED_CHARACTERS:]


class _Watch:
    """Stands in for three functions of OpenSeesPy. It is put in place before the script can import them."""

    def __init__(self, ops: Any) -> None:
        self.status, self._stale = 0, True
        self._analyze, self._reactions, self._node_reaction = ops.analyze, ops.reactions, ops.nodeReaction
        ops.analyze, ops.reactions, ops.nodeReaction = self.analyze, self.reactions, self.node_reaction

    def analyze(self, *arguments: Any) -> int:
        self.status, self._stale = self._analyze(*arguments), True
        return self.status

    def reactions(self, *arguments: Any) -> Any:
        self._stale = False
        return self._reactions(*arguments)

    def node_reaction(self, *arguments: Any) -> Any:
        """Reactions read as zero until they have been computed."""
        if self._stale:
            self.reactions()
        return self._node_reaction(*arguments)
