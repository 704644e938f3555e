"""The inside of a worker process; see `worker.py`. It is run as a script, and needs nothing of betaband.

Requests and replies are lines of JSON on two pipes of their own, so the function may print what it likes. A reply is
a list of responses, or an object with the `reason` for a failure and the `log` of that call.
"""

import importlib
import importlib.util
import json
import math
import os
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

_LOG_BYTES = 2**16
_OUTPUT = 1


class BadResult(Exception):
    """The function returned something other than its responses."""


def load(target: str, setup: Any) -> Callable[[dict[str, Any]], Any]:
    source, _, name = target.rpartition(":")
    if os.path.isabs(source):
        sys.path.insert(0, os.path.dirname(source))
        stem = os.path.splitext(os.path.basename(source))[0]
        spec = importlib.util.spec_from_file_location(stem if stem not in sys.modules else "betaband_model", source)
        assert spec and spec.loader
        sys.argv = [source]
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    else:
        module = importlib.import_module(source)
    function = getattr(module, name, None)
    if not callable(function):
        known = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        raise BadResult(f"there is no function '{name}'; it defines {', '.join(known) or 'none'}")
    return function if setup is None else function(setup)


def answer(function: Callable[[dict[str, Any]], Any], task: dict[str, Any], values: list[Any]) -> list[Any]:
    if task["vectorized"]:
        import numpy as np

        values = [np.array(column, dtype=float) for column in values]
    result = function(dict(zip(task["inputs"], values, strict=True)))
    if not isinstance(result, dict | Mapping):
        raise BadResult(f"the function must return a dict of responses, not {type(result).__name__}")
    found = []
    for name in task["responses"]:
        if name not in result:
            raise BadResult(f"the function returned no response '{name}', only {list(result)[:20]}")
        found.append(column(name, result[name], len(values[0])) if task["vectorized"] else number(name, result[name]))
    return found


def number(name: str, value: Any) -> float:
    if getattr(value, "size", None) == 1:
        value = value.item()
    try:
        found = float(value)
    except (TypeError, ValueError):
        raise BadResult(f"the response {name} is not one real number: {value!r:.80}") from None
    if not math.isfinite(found):
        raise BadResult(f"the response {name} is {found}")
    return found


def column(name: str, value: Any, size: int) -> list[float]:
    import numpy as np

    array = np.asarray(value)
    if array.dtype.kind not in "biuf" or (array.ndim and array.size != size):
        raise BadResult(f"the response {name} is not one real number for each of {size} points: {value!r:.80}")
    return list(np.broadcast_to(array.astype(float).ravel(), size).tolist())


def failure(error: BaseException, log: str, start: int) -> dict[str, str]:
    reason, trace = str(error), ""
    if not isinstance(error, BadResult):
        here = os.getcwd() + os.sep
        own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.startswith(here)]
        place = f" at {own[-1].filename.removeprefix(here)}, line {own[-1].lineno}" if own else ""
        reason, trace = f"{type(error).__name__}: {reason[:400]}{place}", "".join(traceback.format_exception(error))
    with open(log, "rb") as file:
        file.seek(max(start, file.seek(0, os.SEEK_END) - _LOG_BYTES))
        return {"reason": reason, "log": file.read().decode(errors="replace") + trace}


def main(requests: int, replies: int, log: str) -> None:
    for pipe in (requests, replies):
        os.set_inheritable(pipe, False)
    with open(requests) as incoming, open(replies, "w", buffering=1) as outgoing:
        task = json.loads(incoming.readline())
        try:
            function = load(task["target"], task["setup"])
        except BaseException as error:
            outgoing.write(json.dumps(failure(error, log, 0)) + "\n")
            return
        outgoing.write("[]\n")
        for line in incoming:
            for values in json.loads(line):
                start = 0
                with suppress(OSError):
                    start = os.lseek(_OUTPUT, 0, os.SEEK_END)
                    if start > 16 * _LOG_BYTES:
                        os.ftruncate(_OUTPUT, start := 0)
                try:
                    reply: Any = answer(function, task, values)
                except (Exception, SystemExit) as error:
                    reply = failure(error, log, start)
                outgoing.write(json.dumps(reply) + "\n")


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
