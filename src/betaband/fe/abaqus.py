"""An Abaqus deck restated in the few forms that meshio reads correctly.

meshio 5.3 keeps only the last *NODE card, ends a card at a comment, replaces a set that is added to, ignores a set on a
*NODE line, and puts a set on an *ELEMENT line with the wrong elements unless every such line has its own.
"""

import re
from typing import NamedTuple

_LINE_ELEMENTS = re.compile(r"(T2D2|T3D2|B21|B23|B31|B33)H?|FRAME[23]D")


class MeshDeck(NamedTuple):
    text: str
    sets: dict[str, dict[str, list[str]]]
    """For NSET and ELSET, each of the user's sets as a union of the sets in `text`."""


def plain_deck(text: str) -> MeshDeck:
    """One card of nodes, one of elements, and a set for each mention of a set. Raises ValueError."""
    rows: dict[str, list[str]] = {"NODE": [], "ELEMENT": []}
    sets: dict[str, dict[str, list[str]]] = {"NSET": {}, "ELSET": {}}
    cards: list[str] = []
    for card in re.split(r"(?m)^\*", re.sub(r"(?m)^[ \t]*\*\*.*$", "", text))[1:]:
        head, *lines = (line.strip() for line in card.upper().strip().splitlines() or [""])
        lines = [line.rstrip(", ") for line in lines if line]
        word, *parameters = (part.strip() for part in head.split(","))
        given = {key.strip(): value.strip(' "') for key, _, value in (part.partition("=") for part in parameters)}
        if word == "INCLUDE" or "INPUT" in given:
            raise ValueError("it includes another file. Name the file that holds the mesh itself.")
        if word in ("SYSTEM", "NGEN", "NFILL", "NCOPY", "ELGEN", "ELCOPY") or (word == "INSTANCE" and lines):
            raise ValueError(f"it places nodes or elements with *{word}. Export a flat input file, without parts.")
        if word == "ELEMENT" and not _LINE_ELEMENTS.fullmatch(given.get("TYPE", "")):
            raise ValueError(f"it holds {given.get('TYPE', 'untyped')} elements. Mesh it with two-node lines only.")
        kind = {"NODE": "NSET", "ELEMENT": "ELSET"}.get(word, word)
        if word in rows:
            fields = [[field.strip() for field in line.split(",")] for line in lines]
            # A third node only turns a beam's section, and missing coordinates are zero.
            rows[word] += [",".join(row[:3] if word == "ELEMENT" else [*row, "0", "0"][:4]) for row in fields]
            lines = [row[0] for row in fields]
        if kind in sets and kind in given:
            parts = sets[kind].setdefault(given[kind], [])
            entries = [entry.strip(' "') for line in lines for entry in line.split(",")]
            for other in (entry for entry in entries if not entry.isdecimal()):
                if other not in sets[kind]:
                    raise ValueError(f"set {given[kind]} names '{other}', which is not defined before it.")
                parts += sets[kind][other]
            if numbers := _numbers(lines, entries, "GENERATE" in given):
                parts.append(f"S{len(cards)}")
                cards.append(f"*{kind},{kind}={parts[-1]}\n{numbers}")
    for word, lines in rows.items():
        if len({line.partition(",")[0] for line in lines}) < len(lines):
            raise ValueError(f"two {word.lower()}s have one number. Export a flat input file, without parts.")
    return MeshDeck("\n".join(["*NODE", *rows["NODE"], "*ELEMENT,TYPE=T3D2", *rows["ELEMENT"], *cards, ""]), sets)


def _numbers(lines: list[str], entries: list[str], generate: bool) -> str:
    if not generate:
        return ",".join(entry for entry in entries if entry.isdecimal())
    ranges = [[*map(int, line.split(",")), 1][:3] for line in lines]
    if any(len(each) < 3 or not 0 <= each[1] - each[0] < 10**7 or each[2] < 1 for each in ranges):
        raise ValueError("a GENERATE line needs a first number, a last number and a step.")
    return ",".join(str(number) for first, last, step in ranges for number in range(first, last + 1, step))
