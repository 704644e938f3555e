"""Numbers written as the fields of a deck need them: real or whole, and within the width that CalculiX reads."""

import math
import re
from contextlib import suppress

from betaband.backends.calculix.deck.cards import split_cards
from betaband.backends.calculix.deck.mesh import read_mesh
from betaband.backends.external.failures import RunFailed
from betaband.tables.numerals import solver_number

FIELD = 20  # CalculiX reads this many characters of a number, and drops the rest in silence
_SHAPES = bytes.maketrans(b"123456789+-.EeDd", b"0" * 16)
_LONG = re.compile(rb"0{%d,}" % (FIELD + 1))
_SPRING = re.compile(r"\n[ \t]*\*SPRING\b", re.IGNORECASE)
_WITHOUT_POINT = re.compile(r"^([ \t]*[-+]?\d+)(?=([ED][-+]?\d+)?[ \t\r]*(,|$))", re.IGNORECASE)


def spell(value: float) -> str:
    """Never more than FIELD characters. A whole number is written as one, so that it can serve as a count."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e9 else f"{value:.12e}"


def with_real_stiffnesses(text: str) -> str:
    """*SPRING takes a line without a decimal point for degrees of freedom, so a stiffness of 10 is written `10.`."""
    if not _SPRING.search(text):
        return text
    preamble, cards = split_cards(text)
    mesh, pieces = read_mesh(cards, preamble), [preamble]
    for card in cards:
        lines = card.body.split("\n")
        if card.name == "SPRING":
            data = [index for index, line in enumerate(lines) if line.strip(" \t\r,") and "*" not in line]
            blocks = mesh.of(among=mesh.members("element", card.parameters.get("ELSET", "")))
            axial = len(data) == 1 or (bool(blocks) and blocks[0].type == "SPRINGA")
            for index in data if axial else data[1:]:
                lines[index] = _WITHOUT_POINT.sub(r"\1.", lines[index])
        pieces += [card.head, "\n".join(lines)]
    return "".join(pieces)


def refuse_cut_numbers(content: bytes, shown: str) -> None:
    """Raises RunFailed for a number on a data line that would change if it were cut to FIELD characters."""
    shapes = content.translate(_SHAPES)
    for match in _LONG.finditer(shapes) if b"0" * (FIELD + 1) in shapes else ():
        text = content[match.start() : match.end()].decode()
        is_data = not content[content.rfind(b"\n", 0, match.start()) + 1 : match.start()].lstrip().startswith(b"*")
        if is_data and _changes_when_cut(text):
            line = content.count(b"\n", 0, match.start()) + 1
            message = f"CalculiX would read only {text[:FIELD]} of {text}; write at most {FIELD} characters"
            raise RunFailed(f"{shown}, line {line}: {message}")


def with_short_numbers(text: str) -> str:
    """For what a mesher wrote, which the user cannot spell otherwise: numbers that are too long are rounded to fit."""
    content = text.encode()
    shapes, pieces, done = content.translate(_SHAPES), [], 0
    for match in _LONG.finditer(shapes) if b"0" * (FIELD + 1) in shapes else ():
        if not content[content.rfind(b"\n", 0, match.start()) + 1 : match.start()].lstrip().startswith(b"*"):
            with suppress(ValueError):
                value = solver_number(content[match.start() : match.end()].decode())
                pieces += [content[done : match.start()], b"%.12e" % value]
                done = match.end()
    return b"".join([*pieces, content[done:]]).decode()


def _changes_when_cut(text: str) -> bool:
    values = []
    for each in (text, text[:FIELD]):
        with suppress(ValueError):
            values.append(solver_number(each))
        if not values:
            return False  # no number, which CalculiX refuses itself
    return len(values) < 2 or not math.isclose(*values, rel_tol=1e-9)
