"""Inside the worker: the user's OpenSeesPy function, kept from the ways in which OpenSees is wrong in silence."""

import os
from collections.abc import Callable
from typing import Any

from betaband.backends.external.worker_main import BadResult, load


def guard(target: str) -> Callable[[dict[str, float]], Any]:
    import openseespy.opensees as ops

    watch = _Watch(ops)
    function = load(os.path.abspath(target), None)

    def run(inputs: dict[str, float]) -> Any:
        ops.wipe()  # there is one model for the whole process
        watch.status = 0
        responses = function(inputs)
        if watch.status != 0:
            raise BadResult(f"the last analyze() failed with status {watch.status}, so its results are stale or zero")
        return responses

    return run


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
