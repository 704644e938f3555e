"""The warnings of a study: each notice once, with the rows to which it applies."""

from collections import defaultdict
from collections.abc import Sequence

from betaband.columns import Notice
from betaband.reliability.case import Case
from betaband.reliability.results.row import Row
from betaband.study.types import SYSTEM

_MOST_NAMED = 3
_MOST_MESSAGES = 3  # for one warning code


def row_warnings(rows: Sequence[Row]) -> list[Notice]:
    """The system's rows are named first. A study's only limit state goes by its own name, and not as the system."""
    names = {row.limit_state for row in rows} - {SYSTEM}
    cases: dict[str, dict[str, dict[Case, None]]] = defaultdict(lambda: defaultdict(dict))
    for row in sorted(rows, key=lambda row: row.limit_state != SYSTEM):
        for notice in row.notices:
            cases[notice.code][notice.message][row.case.of(*names) if len(names) == 1 else row.case] = None
    warnings = []
    for code, messages in cases.items():
        listed = list(messages.items())
        warnings += [Notice(code, f"{_named([*named])}: {message}") for message, named in listed[:_MOST_MESSAGES]]
        if rest := list(dict.fromkeys(case for _, named in listed[_MOST_MESSAGES:] for case in named)):
            warnings.append(Notice(code, f"{_named(rest)}: the same, with other figures."))
    return warnings


def _named(cases: list[Case]) -> str:
    named = "; ".join(map(str, cases[:_MOST_NAMED]))
    return named if len(cases) <= _MOST_NAMED else f"{named} and {len(cases) - _MOST_NAMED} more"
