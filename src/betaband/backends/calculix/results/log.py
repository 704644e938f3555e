"""What CalculiX says while it works. A warning is harmless, or a reason for doubt, or means that input was skipped."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from betaband.backends.external.failures import RunFailed, one_line
from betaband.tables.numerals import solver_number

_MESSAGE = re.compile(r"\*(?:WARNING|ERROR).*(?:\n(?! ?\*[WEI][ARN][RF]| STEP ).*\S.*){0,3}")
_CARD = re.compile(r"\*WARNING.*Card image:")
_SKIPPED = re.compile(r"cannot be inter|not reco?g?ni|does not exist|not (yet )?(been )?defined|> n[ke]\b|no elastic")
_LACKING = re.compile(r"no (?:density|elastic|specific heat|conductivity).* material (\S+)")
_HARMLESS = re.compile(
    "|".join(
        (
            # What Abaqus and its pre-processors write, and which means nothing to the structure
            r"interpreted: \*(PREPRINT\S*|(END)?(PART|ASSEMBLY)(,\S*)?|ENDINSTANCE)?$",
            r"not recognized: (NAME=\S*|INTERNAL|UNSORTED|INSTANCE=\S*) ",
            r"not recognized: (DEFINITION=(COORDINATES|TABULAR)|OFFSET=0\.?0*|TYPE=ISOTROPIC) ",
            # Defaults that CalculiX announces
            r"no time increment|the minimum increment|unknown solver|SMALL SLIDING|hard behavior is by default",
            r"K must be strictly positive|stick slope|no MPC is generated for the mean|it is advised to|is obsolete",
            r"determined automatically",
            # A range that runs past the last node or element, and a model whose every displacement is prescribed
            r"end value in|no degrees of freedom in the model",
            # Requests for output
            r"output requested|selection of (PEEQ|CEEQ|SDV)|OUTPUT=[23]D has no",
        )
    )
)
_DIVERGED = re.compile(r"increment size smaller than minimum|too many cutbacks|seems to diverge|too slow convergence")
_LONGEST = 500


class Remarks(NamedTuple):
    errors: list[str]
    skipped: list[str]
    """Warnings that a part of the deck was not used."""
    doubts: list[str]
    """Other warnings that are not known to be harmless."""

    @property
    def complaint(self) -> str:
        return " | ".join(self.errors[:2] or self.skipped[:1])[:_LONGEST]

    @property
    def diverged(self) -> bool:
        return any(map(_DIVERGED.search, self.errors))


class Increment(NamedTuple):
    """A row of the .sta file."""

    step: int
    converged: bool
    time: float
    """The time in the step that has been reached."""
    size: float
    start: float = 0.0
    """The total time at which its step began."""


def read_log(log: str, allowed: Sequence[str] = (), materials: Collection[str] | None = None) -> Remarks:
    """Warnings that hold one of `allowed` are left out, and those about a material that is not among `materials`."""
    messages: list[str] = []
    for match in _MESSAGE.finditer(log):
        if messages and _CARD.match(match[0]) and "cannot be inter" not in match[0]:
            messages[-1] += f" {one_line(match[0]).partition('Card image:')[2].strip()}"
        else:
            messages.append(one_line(match[0]).replace("inter preted", "interpreted"))
    remarks = Remarks([], [], [])
    for message in dict.fromkeys(messages):
        lacking = _LACKING.search(message)
        unused = lacking is not None and materials is not None and lacking[1] not in materials
        if message.startswith("*ERROR"):
            remarks.errors.append(message)
        elif not (unused or _HARMLESS.search(message) or any(words.upper() in message.upper() for words in allowed)):
            (remarks.skipped if _SKIPPED.search(message) else remarks.doubts).append(message[:_LONGEST])
    return remarks


def read_increments(sta: str) -> list[Increment]:
    """Explicit and modal steps write none."""
    increments = []
    for line in sta.splitlines(keepends=True):
        row = line.split()
        if len(row) == 7 and line.endswith("\n") and re.fullmatch(r"[0-9]{4,30}", "".join(row[:4]).replace("U", "")):
            try:
                total, time, size = map(solver_number, row[4:])
                increments.append(Increment(int(row[0]), "U" not in row[2], time, size, total - time))
            except ValueError as error:
                raise RunFailed(f"in the .sta file, {error}") from None
    return increments
