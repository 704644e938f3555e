"""Rows that sum up the others, such as a mean or a count below the results. Read as data they would falsify it.

A row is told by what its label says, by its numbers being a statistic of the other rows, and by looking unlike them.
One of these alone is seldom enough: a tester may be called Max, and a result may equal the mean by chance.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from betaband.columns import Array
from betaband.tables.cells import Block, Cell, TableError, is_number

LAST_ROWS = 12  # a summary without a known label is looked for among these
_LEAST_ROWS = 3
_SEEN = 20  # rows by which the look of a table is judged
_LARGE = 1000  # rows, beyond which the search is cut short to save time
_LONGEST_GROUP = 30  # of rows above a subtotal
_CHANCE = 1e-4  # a likeness that sound data would show less often than this is no accident
# How often a sound row is taken to look unlike all the others: by its label, or in any other way.
_ODD_LABEL, _ODD_ROW = 1e-4, 2e-3
_PLAINLY = (
    r"(sub)?total|summe|gesamt|mean|average|avg|mittel(wert)?|durchschnitt|moyenne|promedio|median|minimum|maximum"
    r"|anzahl|variance|varianz|st(an)?d?(ard)?\W*(dev|abw)\w*|[ée]cart.type|coeff\w*\.? of var\w*|variationskoeff\w*"
    r"|characteristic|charakteristisch\w*|f_?[cyu]?k|range"
    r"|required|specified|target|soll(wert)?|\d+ ?%\W*(fra[ck]til|quantil|percentil)e?"
)
_PERHAPS = r"sum|min|max|count|n|s|sd|std|mw|cov|c\.?v|var|media|x̄|[øμσ∑Σ]"
_STATISTIC = re.compile(rf"(?<!\w)({_PLAINLY}|{_PERHAPS})(?![\w-])", re.IGNORECASE)
_ONLY_STATISTIC = re.compile(
    rf"((grand|sample|overall|arithmetic|batch|series) )?({_PLAINLY}|sum|std|cov)"
    r"\W*(([\[(:=,]|(?<= )(value|wert|strength|of|for|all|f\w{0,3})\b).{0,30})?",
    re.IGNORECASE,
)
_ANY_PLAIN = re.compile(rf"(?<!\w)({_PLAINLY}|sum|mw|media|ø)(?![\w-])", re.IGNORECASE)
# A word that may well be a name has to stand beside the very statistic that it names.
_NAMING = {
    re.compile(r"\b(min|max)", re.IGNORECASE): {"least", "greatest"},
    re.compile(r"^(n|count)\b", re.IGNORECASE): {"count"},
    re.compile(r"^(s|sd|std)\b(?!\W*err)", re.IGNORECASE): {"standard deviation", "deviation"},
}
_QUICK_WORDS = ("total", "mean", "average", "sum", "mittel", "moyenne")
_CENTRES = ("mean", "median", "least", "greatest")  # a design may well have a run at these


def may_be_labelled(block: Block) -> list[int]:
    """The rows whose label holds one of the commonest words. It is quick enough for every row of a large table."""
    text = block.labels().lower()
    if not any(word in text for word in _QUICK_WORDS):
        return []
    return [row for row, cell in enumerate(block.columns[0]) if _ONLY_STATISTIC.fullmatch(str(cell).strip())]


def refuse_summaries(
    lines: NDArray[np.int64], table: Array, rows: Mapping[int, list[Cell]], what: str, *, is_sample: bool
) -> None:
    """`table` has a row for each column that is read, and `rows` the cells of some lines. `what` a row should be.

    A sample was drawn by chance. In a design or a grid, a row at the centre of the others is nothing strange.
    """
    places = np.searchsorted(lines, list(rows)).tolist()
    cells = {at: rows[line] for at, line in zip(places, rows, strict=True) if at < len(lines) and lines[at] == line}
    with np.errstate(all="ignore"):
        found = next(_labelled(table, cells), None) or next(_unlabelled(lines, table, cells, is_sample), None)
    if found:
        at, reason = found
        label = next((cell for cell in cells[at] if cell != "" and not is_number(cell)), None)
        row = "this row" if label is None else f"the row '{str(label)[:40]}'"
        remedy = f"Remove it; or if it is {what}, {'move it up' if reason else 'rename it'}."
        raise TableError(int(lines[at]), f"{row} looks like a summary and not {what}{reason}. {remedy}")


def _labelled(table: Array, cells: Mapping[int, list[Cell]]) -> Iterator[tuple[int, str]]:
    """Rows with the name of a statistic. A word that many rows of its column have is a label like any other."""
    named: dict[int, list[int]] = {}
    for column, texts in enumerate(zip(*cells.values(), strict=True)):
        words = {text for text in set(texts) if isinstance(text, str) and _STATISTIC.search(text)}
        own = [at for at, text in zip(cells, texts, strict=True) if text in words]
        for at in own if len(own) < len(cells) else ():
            named.setdefault(at, []).append(column)
    plain = [row for at, row in cells.items() if at not in named]
    inner = range(min(cells.keys() - named, default=0), max(cells.keys() - named, default=0))
    of_all = None
    for at in sorted(named):
        row = cells[at]
        first = next(column for column, cell in enumerate(row) if cell != "")
        unlike = _unlike(row, plain)
        if any(_ONLY_STATISTIC.fullmatch(str(row[column])) for column in named[at] if column == first):
            yield at, ""
        if not (unlike or (first in named[at] and at not in inner)):
            continue
        if len(unlike) > 1 and any(_ONLY_STATISTIC.fullmatch(str(row[column])) for column in named[at]):
            yield at, ""
        of_all = of_all or _statistics(np.delete(table, list(named), axis=1))
        label, steps = " ".join(str(row[column]) for column in named[at]), np.array([*map(_step, table[:, at])])
        matching = set(_matching(table[:, at], of_all, steps))
        is_below = 0 in unlike and 0 in named[at] and at >= inner.stop and _ANY_PLAIN.search(label)
        if is_below or matching & next((own for word, own in _NAMING.items() if word.search(label)), matching):
            yield at, ""
        for size in range(2, min(at, _LONGEST_GROUP) + 1) if unlike and _ANY_PLAIN.search(label) else ():
            if {"mean", "sum"} & set(_matching(table[:, at], _statistics(table[:, at - size : at]), steps)):
                yield at, ""


def _unlabelled(
    lines: NDArray[np.int64], table: Array, cells: Mapping[int, list[Cell]], is_sample: bool
) -> Iterator[tuple[int, str]]:
    """Those of the last rows that hold a statistic of the rows above them, more nearly than chance would have it."""
    count = len(lines)
    for at in range(count - 1, max(count - LAST_ROWS, _LEAST_ROWS) - 1, -1):
        if at not in cells:
            return
        above = table[:, :at]
        finest = np.array([min(map(_step, column[-_SEEN:].tolist())) for column in above])
        own = np.array([_step(value) for value in table[:, at]])
        unlike = _unlike(cells[at], [row for index, row in cells.items() if index < at][-_SEEN:])
        is_apart = lines[at] - lines[at - 1] > np.diff(lines[max(at - _SEEN, 0) : at]).max()
        oddness = _ODD_LABEL if 0 in unlike else _ODD_ROW if unlike or is_apart or (own < finest).all() else 1.0
        recent = above[:, -_LARGE:]
        is_usual = ((np.fmin.reduce(recent, 1) <= table[:, at]) & (table[:, at] <= np.fmax.reduce(recent, 1))).any()
        if count > _LARGE and oddness == 1 and is_usual:
            return
        steps = own if oddness < 1 else np.minimum(own, finest)
        statistics = _statistics(above)
        spread = statistics.get("standard deviation", np.zeros(len(table)))
        distance = np.abs(table[:, at] - statistics.get("mean", 0.0)) / spread
        # The density of Student's law with three degrees of freedom, times the width that rounds to this value.
        chances = np.minimum(0.37 * steps / spread / (1 + distance**2 / 3) ** 2, 1.0)
        chance = oddness * np.prod(chances[np.isfinite(chances)])
        matching = _matching(table[:, at], statistics, steps)
        if not is_sample and (set(matching) & set(_CENTRES) or (len(table) == 1 and oddness == 1)):
            continue
        for name in matching if chance <= _CHANCE else ():
            if name == "mean" or name not in _CENTRES or 0 in unlike:
                yield at, f": it holds the {name} of the rows above it"


def _statistics(table: Array) -> dict[str, Array]:
    """Of each column, over the rows that are complete."""
    if not (whole := np.isfinite(table).all(axis=0)).all():
        table = table[:, whole]
    if (count := table.shape[1]) < 2:
        return {}
    mean, deviation = table.mean(axis=1), table.std(axis=1, ddof=1)
    return {
        "mean": mean,
        "sum": mean * count,
        "standard deviation": deviation,
        "deviation": deviation * math.sqrt(1 - 1 / count),
        "variance": deviation**2,
        "standard error": deviation / math.sqrt(count),
        "coefficient of variation": deviation / mean,
        "coefficient of variation in per cent": 100 * deviation / mean,
        "count": np.full(len(table), float(count)),
        "least": table.min(axis=1),
        "greatest": table.max(axis=1),
    } | ({"median": np.median(table, axis=1)} if count <= _LARGE else {})


def _matching(row: Array, statistics: Mapping[str, Array], steps: Array) -> list[str]:
    """The statistics that the row holds in every column that it fills, as far as its digits go."""
    if not (filled := np.isfinite(row)).any():
        return []
    allowed = 0.5 * steps + 1e-12 * np.abs(row)
    return [name for name, values in statistics.items() if (np.abs(row - values) <= allowed)[filled].all()]


def _step(value: float) -> float:
    """The unit of its last digit."""
    exponent = Decimal(f"{value:.12g}").as_tuple().exponent
    return 10.0 ** min(exponent, 0) if isinstance(exponent, int) else 1.0


def _unlike(row: Sequence[Cell], others: Sequence[Sequence[Cell]]) -> list[int]:
    """The columns in which all other rows have one form, and this row another."""
    columns = []
    for column, cell in enumerate(row if len(others := others[-_SEEN:]) > 1 else ()):
        forms = {_form(other[column]) for other in others}
        is_long = len(str(cell)) > 2 + max(len(str(other[column])) for other in others) and forms == {"a"}
        if len(forms) == 1 and (_form(cell) not in forms or is_long):
            columns.append(column)
    return columns


def _form(cell: Cell) -> str:
    """Such as `a-9` for SD-12, and `9` for any number."""
    return "9" if is_number(cell) else re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", str(cell)))
