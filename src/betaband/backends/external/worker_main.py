"""The inside of a worker process; see `worker.py`. It is run as a script, and needs nothing of betaband.

Requests and replies are lines of JSON on two pipes of their own, so the function may print what it likes. A reply is
a list of responses, or an object with the `reason` for a failure and the `log` of that call. A response is a number, or
an array as Base64 text of its bytes. A list may end with an object of the other numbers and arrays that were returned.

The interpreter may be a solver's own, so this file keeps to Python 3.7.
"""

# ruff: noqa: B905
from __future__ import annotations

import base64
import importlib
import importlib.util
import json
import math
import os
import struct
import sys
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any

_LOG_BYTES = 2**16
_OUTPUT = 1


class BadResult(Exception):
    """The function returned something other than its responses."""


class BadResponse(BadResult):
    """The function ended well, but what was asked of it is missing or unfit. `returned` is what may be kept."""

    returned: dict[str, Any] | None = None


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
    if any(isinstance(value, list) for value in values):  # columns, or the values of a field
        import numpy as np

        values = [np.array(value, dtype=float) if isinstance(value, list) else value for value in values]
    result = function(dict(zip(task["inputs"], values)))
    if not isinstance(result, (dict, Mapping)):
        raise BadResult(f"the function must return a dict of responses, not {type(result).__name__}")
    size = len(values[0]) if task["vectorized"] else None
    try:
        found = [response(name, result, size) for name in task["responses"]]
        if size is None and not all(isinstance(value, float) and math.isfinite(value) for value in found):
            refuse_unfit(dict(zip(task["responses"], found)), task["may_collapse"])
    except BadResponse as error:
        error.returned = others(result, (), size, task["keep"])[0] if size in (None, 1) else None
        raise
    rows = [found] if size is None else [list(row) for row in zip(*found)]
    if len(result) > len(found):
        rows = [[*row, kept] for row, kept in zip(rows, others(result, task["responses"], size, task["keep"]))]
    return rows[0] if size is None else rows


def response(name: str, result: Mapping[str, Any], size: int | None) -> Any:
    if name not in result:
        raise BadResponse(f"the function returned no response '{name}', only {list(result)[:20]}")
    return one(name, result[name]) if size is None else column(name, result[name], size)


def one(name: str, value: Any) -> float | str:
    """A NumPy array of one value is a number, and a list of one is an array."""
    try:
        if getattr(value, "size", None) == 1:
            value = value.item()
        elif isinstance(value, (list, tuple)) and value:
            return packed(struct.pack(f"<{len(value)}d", *value))
        elif getattr(value, "ndim", None) == 1 and len(value):
            return packed(reals(value).tobytes())
        return float(value)
    except (TypeError, ValueError, OverflowError, struct.error):
        raise BadResponse(
            f"the response {name} is not one real number, or a flat list of them: {value!r:.80}"
        ) from None


def column(name: str, value: Any, size: int) -> list[float] | list[str]:
    import numpy as np

    with suppress(TypeError, ValueError):
        array = reals(value)
        if not array.ndim or array.size == size:
            return list(np.broadcast_to(array.ravel(), size).tolist())
        if array.ndim == 2 and len(array) == size and array.size:
            return [packed(row.tobytes()) for row in array]
    raise BadResponse(
        f"the response {name} is not one real number, or one row, for each of {size} points: {value!r:.80}"
    )


def reals(value: Any) -> Any:
    import numpy as np

    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError
    return array.astype("<f8")


def packed(content: bytes) -> str:
    return base64.b64encode(content).decode()


def refuse_unfit(found: dict[str, Any], may_collapse: bool) -> None:
    """Arrays are looked at by the parent, which has NumPy loaded."""
    numbers = {name: value for name, value in found.items() if isinstance(value, float)}
    for name, value in numbers.items():
        if not math.isfinite(value) and not (may_collapse and set(numbers.values()) == {math.inf}):
            raise BadResponse(f"the response {name} is {value}")


def others(result: Mapping[Any, Any], asked: Any, size: int | None, keep: Any) -> list[dict[str, Any]]:
    """For each point, what was returned and not asked for. Small values come first, until the limit is reached."""
    found: dict[str, Any] = {}
    for name in result if keep["max_bytes"] else ():
        if isinstance(name, str) and name not in asked and not any(fnmatchcase(name, p) for p in keep["exclude"]):
            with suppress(Exception):
                found[name] = [one(name, result[name])] if size is None else column(name, result[name], size)
    sizes = {name: 8 if isinstance(rows[0], float) else len(rows[0]) * 3 // 4 for name, rows in found.items()}
    room, kept = keep["max_bytes"], []
    for name in sorted(sizes, key=sizes.__getitem__):
        room -= sizes[name]
        if room >= 0:
            kept.append(name)
    return [{name: found[name][row] for name in kept} for row in range(size or 1)]


def failure(error: BaseException, log: str, start: int) -> dict[str, Any]:
    reason, trace = str(error), ""
    if not isinstance(error, BadResult):
        here = os.getcwd() + os.sep
        own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.startswith(here)]
        place = f" at {own[-1].filename[len(here) :]}, line {own[-1].lineno}" if own else ""
        reason = f"{type(error).__name__}: {reason[:400]}{place}"
        trace = "".join(traceback.format_exception(type(error), error, error.__traceback__))
    with open(log, "rb") as file:
        file.seek(max(start, file.seek(0, os.SEEK_END) - _LOG_BYTES))
        said = {"reason": reason, "log": file.read().decode(errors="replace") + trace}
    return {**said, "returned": error.returned} if isinstance(error, BadResponse) else said


def main(requests: int, replies: int, log: str) -> None:
    if sys.platform == "win32":  # there a pipe is passed as a handle
        import msvcrt

        requests, replies = msvcrt.open_osfhandle(requests, os.O_RDONLY), msvcrt.open_osfhandle(replies, os.O_WRONLY)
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
                        start = 0
                        os.ftruncate(_OUTPUT, start)
                try:
                    reply: Any = answer(function, task, values)
                except (Exception, SystemExit) as error:
                    reply = failure(error, log, start)
                outgoing.write(json.dumps(reply) + "\n")


if __name__ == "__main__":
    # The modules beside this script must not hide the user's.
    sys.path[:] = [each for each in sys.path if os.path.realpath(each) != os.path.dirname(os.path.realpath(__file__))]
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
