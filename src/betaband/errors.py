"""The two ways in which betaband gives up, and help in wording them."""

from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

# Words that look alike and mean different things. Whoever typed one of a group did not misspell another.
_FALSE_FRIENDS = (
    {"mean", "median", "mode", "log_mean"},
    {"std", "log_std"},
    {"min", "max"},
    {"minimum", "maximum", "minimum_of", "maximum_of"},
    {"minimize", "maximize", "maximise"},
    {"lower", "upper"},
    {"pearson", "spearman", "kendall"},
    {"theta", "tau", "beta"},
    {"normal", "lognormal"},
    {"gumbel_max", "gumbel_min"},
    {"data", "date"},
)


class BetabandError(Exception):
    """An error whose message is written for the user."""

    exit_status = 1


class InputError(BetabandError):
    """A study, model or command is wrong. The message names the file, the place and the remedy.

    Examples
    --------
    >>> try:
    ...     betaband.build_study({"variables": {"load": 1}, "limit_states": {"g": "3 - laod"}})
    ... except betaband.InputError as error:
    ...     print("Did you mean 'load'?" in str(error))
    True
    """

    exit_status = 2


class AnalysisError(BetabandError):
    """The input was accepted, but the analysis could not be finished. Runs that were stored are kept.

    Examples
    --------
    >>> try:
    ...     betaband.solve("tie.yaml", lambda x: {"stress": 1 / 0})
    ... except betaband.AnalysisError as error:
    ...     print(repr(error.__cause__))
    ZeroDivisionError('division by zero')
    """


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the closest known name, or else lists the names."""
    names = [str(each) for each in known]
    folded = {each.casefold(): each for each in names}
    given = str(name).casefold()
    other_meanings = {word for group in _FALSE_FRIENDS if given in group for word in group} - {given}
    if close := get_close_matches(given, [each for each in folded if each not in other_meanings], n=5):
        best = max(close, key=lambda each: (SequenceMatcher(None, each, given).ratio(), each[:1] == given[:1]))
        return f"Did you mean '{folded[best]}'?"
    if not names:
        return "None is defined."
    return f"Choose from: {', '.join(names[:25])}{', ...' if len(names) > 25 else ''}."


CACHE_MARK = "<cache>"  # for the cache's folder in the reason of a failed run: results must not depend on its place
