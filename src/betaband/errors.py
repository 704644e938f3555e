"""The two ways in which betaband gives up, and help in wording them."""

from collections.abc import Iterable
from difflib import get_close_matches


class BetabandError(Exception):
    """An error whose message is written for the user."""

    exit_status = 1


class InputError(BetabandError):
    """A study, model or command is wrong. The message names the file, the place and the remedy."""

    exit_status = 2


class AnalysisError(BetabandError):
    """The input was accepted, but the analysis could not be finished."""


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the closest known name, or else lists the names."""
    names = [str(each) for each in known]
    folded = {each.casefold(): each for each in names}
    if close := get_close_matches(str(name).casefold(), folded, n=1):
        return f"Did you mean '{folded[close[0]]}'?"
    if not names:
        return "None is defined."
    return f"Choose from: {', '.join(names[:25])}{', ...' if len(names) > 25 else ''}."
