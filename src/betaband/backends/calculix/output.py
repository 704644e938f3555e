"""What CalculiX writes: its log, and the .sta, .dat and .frd files. Every fault in them raises RunFailed."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from betaband.backends.external.failures import RunFailed, one_line
from betaband.backends.external.numerals import solver_number
from betaband.columns import Array

# Warnings that mean that part of the deck was skipped. Others, such as a changed time increment, leave it whole.
_SKIPPED = re.compile(r"cannot be inter|not recogni|does not exist|not (yet )?(been )?defined|> n[ke]\b|no elastic")
_MESSAGE = re.compile(r"\*(?:WARNING|ERROR).*(?:\n(?! ?\*[WEI][ARN][RF]| STEP ).*\S.*){0,3}")
_CARD = re.compile(r"\*WARNING.*Card image:")
_HARMLESS = re.compile(r"not recognized: NAME=")  # Abaqus and its pre-processors name their steps
_DAT_HEAD = re.compile(r"^ (displacements|forces|stresses|volume) \(.*\) for set (\S+) and time +(\S+)$", re.MULTILINE)
_FRD_HEAD = re.compile(r"\n  100CL.{5}(.{12}).*\n -4  (\w+).*(?:\n -5.*)*\n")
_FIELDS = {"displacements": "U", "DISP": "U", "forces": "RF", "FORC": "RF", "stresses": "S", "STRESS": "S"}
_WIDTHS = {"U": 3, "RF": 3, "S": 6, "EVOL": 1}
_SAME_TIME = 1e-5  # the .sta file has six digits


class Field(NamedTuple):
    """A row for each node or integration point. Stresses are in the order xx, yy, zz, xy, xz, yz."""

    numbers: list[int]
    values: Array


def complaint(log: str, allowed: Sequence[str] = ()) -> str:
    """The errors in a log or, failing those, the warnings of skipped input that hold none of `allowed`."""
    messages: list[str] = []
    for match in _MESSAGE.finditer(log):
        if messages and _CARD.match(match[0]):
            messages[-1] += f" {one_line(match[0]).partition('Card image:')[2].strip()}"
        else:
            messages.append(one_line(match[0]).replace("inter preted", "interpreted"))
    errors = [message for message in messages if message.startswith("*ERROR")]
    skipped = [
        message
        for message in messages
        if _SKIPPED.search(message) and not _HARMLESS.search(message)
        if not any(words.upper() in message.upper() for words in allowed)
    ]
    return " | ".join(errors[:2] or skipped[:1])[:500]


def final_time(sta: str, steps: int, period: float) -> float:
    """The total time at the end of the last step, which must have been reached."""
    rows = [row for line in sta.splitlines() if len(row := line.split()) == 7 and "".join(row[:4]).isdecimal()]
    if not rows:
        raise RunFailed("CalculiX completed no increment")
    step, (total, reached) = rows[-1][0], _numbers(rows[-1][4:6], ".sta")
    if step != str(steps) or not math.isclose(reached, period, rel_tol=_SAME_TIME):
        raise RunFailed(
            f"the analysis stopped at time {reached:g} of step {step}, before time {period:g} of step {steps}"
        )
    return total


def dat_field(dat: str, field: str, name: str, time: float) -> Field:
    """`field` (U, RF, S or EVOL) of the set `name` at `time`."""
    heads = [head for head in _DAT_HEAD.finditer(dat) if (_FIELDS.get(head[1], "EVOL"), head[2]) == (field, name)]
    _require_time(heads[-1][3] if heads else None, time, field, ".dat")
    rows = [line.split() for line in dat[heads[-1].end() :].lstrip("\n").partition("\n\n")[0].splitlines()]
    skip = 2 if field == "S" else 1
    if not dat.endswith("\n"):
        raise RunFailed("the .dat file is cut short")
    return _field([row[:1] + row[skip : skip + _WIDTHS[field]] for row in rows if row], field, ".dat")


def frd_field(frd: str, field: str, nodes: Sequence[int], time: float) -> Field:
    """`field` (U, RF or S) at `nodes` at `time`. Its columns of 12 characters have no blanks between them."""
    heads = [head for head in _FRD_HEAD.finditer(frd) if _FIELDS.get(head[2]) == field]
    _require_time(heads[-1][1] if heads else None, time, field, ".frd")
    body, end, _ = frd[heads[-1].end() :].partition("\n -3")
    if not end:
        raise RunFailed("the .frd file is cut short, or binary; use *NODE FILE and *EL FILE for its output")
    lines = {line[3:13].strip(): line for line in body.splitlines()}
    if absent := [node for node in nodes if str(node) not in lines]:
        remedy = "shells and beams need OUTPUT=2D on *EL FILE, or ask for an element"
        raise RunFailed(f"the .frd file has no {field} at node {absent[0]}; {remedy}")
    starts = range(13, 13 + 12 * _WIDTHS[field], 12)
    found = _field([[str(node), *(lines[str(node)][at : at + 12] for at in starts)] for node in nodes], field, ".frd")
    return Field(found.numbers, found.values[:, [0, 1, 2, 3, 5, 4]]) if field == "S" else found


def _require_time(written: str | None, time: float, field: str, file: str) -> None:
    if written is None or not math.isclose(_numbers([written], file)[0], time, rel_tol=_SAME_TIME):
        raise RunFailed(f"the {file} file has no {field} at the final time {time:g}")


def _field(rows: list[list[str]], field: str, file: str) -> Field:
    if not rows or any(len(row) != _WIDTHS[field] + 1 for row in rows):
        raise RunFailed(f"the {field} in the {file} file is empty or incomplete")
    values = np.array([_numbers(row, file) for row in rows])
    if not np.isfinite(values).all():
        raise RunFailed(f"the {field} in the {file} file is NaN or infinite")
    return Field([int(number) for number in values[:, 0]], values[:, 1:])


def _numbers(fields: list[str], file: str) -> list[float]:
    try:
        return [solver_number(field) for field in fields]
    except ValueError as error:
        raise RunFailed(f"in the {file} file, {error}") from None
