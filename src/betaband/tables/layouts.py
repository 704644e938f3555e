"""Headers that do not simply stand over their columns: row names, aligned columns, and a unit after a comma."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

from betaband.tables.cells import SAMPLE, Row, TableError, has_numbers, is_number
from betaband.tables.splitting import Delimited, Spaced, Text, words
from betaband.tables.titles import UNIT, bare, columns_of, is_called, title_of

_WIDE_GAP = re.compile(r"\s{2,}|\t")
_PAIR = re.compile(r"\s*[-+\u2212]?\d+(,\d+)?\s*")


class Layout(NamedTuple):
    header: list[str]
    cutter: Delimited | Spaced
    sample: list[Row]
    """The first rows that hold a number."""

    @property
    def agrees(self) -> bool:
        return all(len(cells) == len(self.header) for _, cells in self.sample)

    @property
    def has_columns(self) -> bool:
        """Whether the delimiter parts both the header and most rows."""
        return len(self.header) > 1 and 2 * sum(len(cells) > 1 for _, cells in self.sample) > len(self.sample)


def laid_out(header: list[str], cutter: Delimited | Spaced, body: Text) -> Layout:
    rows = until_error(islice(cutter.rows(body), SAMPLE))
    return Layout(header, cutter, [row for row in rows if has_numbers(row[1]) and row[1][0] != "#"])


def until_error(rows: Iterator[Row]) -> Iterator[Row]:
    """A wrong guess at the delimiter may well make the rest unreadable."""
    try:
        yield from rows
    except TableError:
        return


def understood(plain: Layout, head: str, body: Text, known: Collection[str], decimal: str | None) -> Layout:
    """The layout that the author meant. `head` is the header's line, and `known` the names that are looked for."""
    if plain.cutter.mark == " ":
        layout = _aligned(plain, head, body, known)
    elif plain.cutter.mark == "\t":
        collapsed = laid_out([title for title in plain.header if title], Spaced(_between_tabs, "\t"), body)
        layout = collapsed if collapsed.agrees and collapsed.sample != plain.sample else plain
    elif plain.cutter.mark == ",":
        layout = _with_units(plain, head, body, known, decimal)
    else:
        layout = plain
    return layout._replace(header=["", *layout.header]) if _has_row_names(layout, head, body, known) else layout


def spaced_titles(line: str) -> list[str]:
    """The words of a header, each with a unit that follows it. NumPy and gnuplot start it with #."""
    titles: list[str] = []
    for word in words(line.lstrip().removeprefix("#")):
        is_open = bool(titles) and sum(map(titles[-1].count, "[(")) > sum(map(titles[-1].count, "])"))
        if titles and (is_open or word[:1] in ("[", "(") or (titles[-1].endswith(",") and UNIT.fullmatch(word))):
            titles[-1] += f" {word}"
        else:
            titles.append(word)
    return list(map(title_of, titles))


def may_be_one_column(body: Text) -> bool:
    """Whether every comma could be a decimal mark."""
    return all(_PAIR.fullmatch(line) for line in islice(body.lines(), SAMPLE) if re.match(r"\W*\d", line))


def _has_row_names(layout: Layout, head: str, body: Text, known: Collection[str]) -> bool:
    """R quotes them, and writes no title over them. A missing last title looks the same, so more must show it."""
    rows = [cells for _, cells in layout.sample]
    if not rows or any(len(cells) != len(layout.header) + 1 for cells in rows) or not any(row[-1] for row in rows):
        return False
    names = [cells[0] for cells in rows]
    if len(set(names)) < len(names):
        return False
    first = next(body.after(layout.sample[0][0] - 1).lines())
    if (
        first.lstrip().startswith('"')
        and head.lstrip().startswith('"')
        and layout.header[0]
        and first.count('"') < 2 * len(rows[0])
    ):
        return True
    counts = len(names) > 2 and any(names == [str(first + at) for at in range(len(names))] for first in (0, 1))
    is_wanted = any(0 in columns_of(layout.header, name) for name in known)
    return is_wanted and (not has_numbers(names) or (counts and layout.cutter.mark != ","))


def _between_tabs(line: str) -> list[str]:
    return [cell for each in line.split("\t") if (cell := each.strip(' "'))]


def _with_units(plain: Layout, head: str, body: Text, known: Collection[str], decimal: str | None) -> Layout:
    """`fc, MPa` is one title, unless the rows have a column for each half."""
    joined: list[str] = []
    for title in plain.header:
        is_unit = (UNIT.fullmatch(title) or (title and not bare(title))) and title not in known
        if joined and is_unit and joined[-1] == bare(joined[-1]) and not UNIT.fullmatch(joined[-1]):
            joined[-1] += f", {title}"
        else:
            joined.append(title)
    last = max((at for at, title in enumerate(plain.header) if title), default=0)
    ends = [",".join(map(str, cells[last : last + 2])) for _, cells in plain.sample]
    if decimal != "." and last + 1 < len(plain.header) and ends and all(map(_PAIR.fullmatch, ends)):
        for line in (line for (line, _), end in zip(plain.sample, ends, strict=True) if "," in end):
            remedy = "If its numbers have decimal commas, save the table with semicolons. If not, give `decimal: '.'`."
            raise TableError(line, f"this row has a number with no title over it. {remedy}")
    if decimal != "." and len(plain.header) == 2 and plain.sample and may_be_one_column(body):
        is_spaced = ", " in head and not any(is_called(plain.header[1], name) for name in known)
        if (len(joined) == 1 and (is_spaced or len(plain.header[1]) > 1)) or (is_spaced and decimal):
            return laid_out([joined[0]], Delimited(""), body)
        if is_spaced and any(len(cells) == 2 for _, cells in plain.sample):
            remedy = "Say which by `decimal: ','` or `'.'`."
            raise TableError(plain.sample[0][0], f"the comma may be a decimal mark, or part two columns. {remedy}")
    if joined == plain.header:
        return plain
    halves = [at for at, title in enumerate(plain.header) if at and f"{plain.header[at - 1]}, {title}" in joined]
    split_numbers = decimal != "." and all(
        len(plain.header[at]) > 1 and _PAIR.fullmatch(",".join(map(str, cells[at - 1 : at + 1])))
        for _, cells in plain.sample
        for at in halves
    )
    return plain._replace(header=joined) if split_numbers or plain._replace(header=joined).agrees else plain


def _aligned(plain: Layout, head: str, body: Text, known: Collection[str]) -> Layout:
    """Titles and labels may have several words, and cells may be empty. Words are the quickest to read."""
    head = head.replace("#", " ", 1) if head.lstrip().startswith("#") else head
    phrases = list(map(title_of, phrases_of(head)))
    candidates = [
        _by_position(head, body, plain.sample),
        laid_out(phrases, Spaced(phrases_of), body),
        plain._replace(header=phrases),
    ]
    wanted = [name for name in known if columns_of(plain.header, name) or columns_of(phrases, name)]
    for layout in filter(None, candidates if len(phrases) > 1 else ()):
        if layout.agrees and all(columns_of(layout.header, name) for name in wanted):
            return plain._replace(header=layout.header) if layout.sample == plain.sample else layout
    return plain


def phrases_of(line: str) -> list[str]:
    return [cell.strip('"') for cell in _WIDE_GAP.split(line.strip())]


def _by_position(head: str, body: Text, sample: Sequence[Row]) -> Layout | None:
    """Columns of fixed width, parted where every line is blank. None if the lines are not aligned."""
    numbered = {line for line, _ in sample}
    lines = [line for at, line in enumerate(islice(body.lines(), SAMPLE), body.line) if at in numbered]
    if any("\t" in line for line in (head, *lines)):
        return None
    filled = 0
    for line in (re.sub(r"(?<=\S) (?=[\[(])|(?<=,) (?=\S)", "_", head), *lines):
        filled |= int(re.sub("[^ ]", "1", line).replace(" ", "0")[::-1] or "0", 2)
    starts = [match.start() for match in re.finditer("1+", f"{filled:b}"[::-1])]
    # The second word of a label has no title of its own.
    cuts = [0, *(start for start, end in pairwise([*starts[1:], len(head)]) if head[start:end].strip())]
    header = [title_of(cell) for cell in _sliced(cuts, head)]
    layout = laid_out(header, Spaced(partial(_sliced, cuts)), body)
    merged = (parts for _, cells in layout.sample for cell in cells if len(parts := str(cell).split()) > 1)
    return None if any(is_number(parts[0]) and is_number(parts[-1]) for parts in merged) else layout


def _sliced(cuts: Sequence[int], line: str) -> list[str]:
    """A line with a word across a cut is not aligned as the others are, and is split at its blanks."""
    if any(len(line[cut - 1 : cut + 1].strip()) == 2 for cut in cuts[1:]):
        return words(line)
    return [line[start:end].strip(' "') for start, end in pairwise([*cuts, len(line)])]
