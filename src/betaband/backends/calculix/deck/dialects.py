"""A deck as a pre-processor or a hand wrote it, turned into one that CalculiX reads with the same meaning.

What has no bearing on the structure is dropped, and what CalculiX spells otherwise is translated. All else is left
for CalculiX to name as unknown, which fails the run.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from betaband.backends.calculix.deck.assembly import flattened
from betaband.backends.calculix.deck.cards import Card, is_whole, named, real, split_cards, whole, written
from betaband.backends.calculix.deck.mesh import Mesh, read_mesh
from betaband.backends.external.failures import RunFailed

_WITHOUT_BEARING = re.compile(
    r"PREPRINT|MONITOR|PRINT|FILEFORMAT|(ENERGY|INCREMENTATION|INTEGRATED|MODAL|RADIATION)(OUTPUT|PRINT|FILE)"
)
_IDLE_PARAMETERS = {
    "STEP": r"(NAME|UNSYMM|EXTRAPOLATION|CONVERTSDI)=.*",
    "NSET": r"(INTERNAL|UNSORTED)=",
    "ELSET": r"(INTERNAL|UNSORTED)=",
    "SURFACE": r"INTERNAL=",
    "BOUNDARY": r"TYPE=DISPLACEMENT",
    "BEAMSECTION": r"TEMPERATURE=GRADIENTS|POISSON=.*",
    "SHELLSECTION": r"SECTIONINTEGRATION=.*",
    "FREQUENCY": r"(EIGENSOLVER|SIM|ACOUSTICCOUPLING|NORMALIZATION)=.*",
    "BUCKLE": r"EIGENSOLVER=.*",
    "TIE": r"ADJUST=YES|TYPE=(SURFACE|NODE)TOSURFACE",
    "DISTRIBUTING": r"WEIGHTINGMETHOD=UNIFORM",
}
_SUPPORTS = {
    "ENCASTRE": "123456",
    "PINNED": "123",
    "XSYMM": "156",
    "YSYMM": "246",
    "ZSYMM": "345",
    "XASYMM": "234",
    "YASYMM": "135",
    "ZASYMM": "126",
}
_OFFSETS = {"SPOS": "0.5", "SNEG": "-0.5"}
_WHOLE_MODEL = "BETABANDALL"
_CONTINUED = re.compile(r"(\n[ \t]*\*[^*\n][^\n]*,)[ \t]*\n(?=[ \t]*[A-Za-z][A-Za-z ]*=)")
_SLIPPED = re.compile(r",\s*(,|$)")


def translated(text: str) -> str:
    """`text` starts with a line break, as the result does. Raises RunFailed for what CalculiX would read otherwise."""
    text = text if text.isascii() else text.replace("\u00a0", " ")
    preamble, cards = split_cards(text)
    while any(card.head.rstrip().endswith(",") and _CONTINUED.match(card.head + card.body[:200]) for card in cards):
        preamble, cards = split_cards(_CONTINUED.sub(r"\1", _joined(preamble, cards)))
    if has_instances := bool(named(cards, "INSTANCE")):
        cards = [_unquoted(card) for card in cards]
    preamble, cards = split_cards("".join([preamble, *(_tidied(card, has_instances) for card in cards)]))
    if has_instances:
        preamble, cards = split_cards(preamble + flattened(cards))
    references = _References(cards, preamble)
    return "".join([preamble, *map(references.resolved, cards)])


def _joined(preamble: str, cards: Sequence[Card]) -> str:
    return "".join([preamble, *(card.head + card.body for card in cards)])


def _unquoted(card: Card) -> Card:
    """Abaqus puts names with blanks in quotation marks, and CalculiX ignores blanks."""
    parameters = {key: value.replace('"', "") for key, value in card.parameters.items()}
    return card._replace(parameters=parameters, head=card.head.replace('"', ""), body=card.body.replace('"', ""))


def _tidied(card: Card, has_instances: bool) -> str:
    """What can be settled from one card alone."""
    given, idle = card.parameters, _IDLE_PARAMETERS.get(card.name)
    if _WITHOUT_BEARING.fullmatch(card.name) or (card.name == "RESTART" and given.get("FREQUENCY") == "0"):
        return ""
    if card.name == "STATIC" and "RIKS" in given:
        raise RunFailed("CalculiX has no *STATIC, RIKS; ramp the load or a displacement, and ask for limit_factor")
    kept = {key: value for key, value in given.items() if not (idle and re.fullmatch(idle, f"{key}={value}"))}
    if card.name == "SHELLSECTION" and kept.get("OFFSET") in _OFFSETS:
        kept["OFFSET"] = _OFFSETS[kept["OFFSET"]]
    rows = _rows(card, has_instances)
    if rows is None and kept == given and not _SLIPPED.search(card.head):
        return card.head + card.body
    return written(card, kept, rows)


def _rows(card: Card, has_instances: bool) -> list[list[str]] | None:
    """The data lines, if they have to change."""
    if card.name in ("NODE", "ELEMENT"):
        return None
    first = card.first_row
    if card.name == "STEP" and first:  # a description
        return []
    if card.name in ("NSET", "ELSET") and "GENERATE" not in card.parameters and re.search(r",[ \t]*,", card.body):
        return [fields for row in card.rows() if (fields := list(filter(None, row)))]
    if card.name == "SOLIDSECTION" and first == [""]:
        return []
    if card.name in ("KINEMATIC", "DISTRIBUTING") and not first:
        return [["1", "3" if card.name == "KINEMATIC" else "6"]]
    if (
        card.name == "ORIENTATION"
        and has_instances
        and len(first) == 9
        and not card.parameters.get("SYSTEM", "").startswith("C")
    ):
        directions = [f"{real(first, at) - real(first, 6 + at % 3):.12e}" for at in range(6)]
        return [directions, *list(card.rows())[1:]]
    if card.name == "BUCKLE" and (has_instances or "EIGENSOLVER" in card.parameters):
        return [first[:1]]  # the other fields steer Abaqus's own iteration
    is_abaqus = has_instances or "TEMPERATURE" in card.parameters
    if card.name == "BEAMSECTION" and card.parameters.get("SECTION") == "CIRC" and len(first) == 1 and is_abaqus:
        if not (radius := real(first, 0)):
            raise RunFailed("SECTION=CIRC has a radius that is no plain number; give its two diameters instead")
        return [[f"{2 * radius:.12e}"] * 2, *list(card.rows())[1:]]
    return None


class _References:
    """What needs the mesh: supports by name, sets that stand for one node, and loads on the whole model."""

    def __init__(self, cards: Sequence[Card], preamble: str) -> None:
        self._cards, self._preamble = cards, preamble
        self._steps = [card.position for card in named(cards, "STEP")]

    @cached_property
    def _mesh(self) -> Mesh:
        return read_mesh(self._cards, self._preamble)

    @cached_property
    def _loads_all(self) -> bool:
        return any(_is_on_all(row) for card in named(self._cards, "DLOAD") for row in card.rows())

    def resolved(self, card: Card) -> str:
        parameters, rows = dict(card.parameters), None
        for key in parameters.keys() & {"REFNODE", "ROTNODE"}:
            parameters[key] = self._one_node(parameters[key])
        if card.name == "BOUNDARY":
            if self._repeats_supports(card, parameters):
                return ""
            if re.search("|".join(_SUPPORTS), card.body, re.IGNORECASE):
                rows = [each for row in card.rows() for each in self._supports(row)]
        elif card.name == "EQUATION" and re.search(r"^[ \t]*[A-Za-z_]", card.body, re.MULTILINE):
            rows = [[text if at % 3 else self._one_node(text) for at, text in enumerate(row)] for row in card.rows()]
        elif card.name == "DLOAD" and self._loads_all:
            rows = [[_WHOLE_MODEL, *row[1:]] if _is_on_all(row) else row for row in card.rows()]
        elif card.name == "RIGIDBODY" and parameters != card.parameters and "ROTNODE" not in parameters:
            self._refuse_rotations(int(parameters["REFNODE"]) if is_whole(parameters["REFNODE"]) else 0)
        text = (
            card.head + card.body if rows is None and parameters == card.parameters else written(card, parameters, rows)
        )
        if self._steps[:1] == [card.position] and self._loads_all:
            return f"\n*ELSET, ELSET={_WHOLE_MODEL}" + "".join(f"\n{each}" for each in self._mesh.elements) + text
        return text

    def _one_node(self, name: str) -> str:
        return name if is_whole(name) or len(nodes := self._mesh.members("node", name)) != 1 else str(nodes[0])

    def _supports(self, row: list[str]) -> Iterator[list[str]]:
        """The nodes of solids have no rotations to hold, and those of plane elements no third direction."""
        if (dofs := _SUPPORTS.get([*row, ""][1])) is None:
            yield row
            return
        mesh, nodes = self._mesh, self._mesh.members("node", row[0])
        flat = mesh.nodes_of(block for block in mesh.of("plane", "bar") if re.match("C|T2D", block.type))
        stiff = np.setdiff1d(mesh.nodes_of(mesh.of("solid", "plane", "bar")), mesh.nodes_of(mesh.of("shell", "beam")))
        for dof in dofs:
            own = nodes if dof < "3" else np.setdiff1d(nodes, flat if dof == "3" else stiff)
            yield from ([target, dof, dof] for target in ([row[0]] if len(own) == len(nodes) else map(str, own)))

    def _repeats_supports(self, card: Card, parameters: dict[str, str]) -> bool:
        """In a *BUCKLE step, Abaqus has the supports of the load as case 1, and those of the modes as case 2."""
        start = max((position for position in self._steps if position < card.position), default=0)
        end = min((position for position in self._steps if position > card.position), default=len(self._cards))
        if "LOADCASE" not in parameters or not named(step := self._cards[start:end], "BUCKLE"):
            return False
        held: dict[str, set[tuple[str, ...]]] = {"1": set(), "2": set()}
        for each in named(step, "BOUNDARY"):
            for case in held.keys() & {each.parameters.get("LOADCASE", "1")}:
                held[case].update(tuple(row[:3]) for row in each.rows())
        if held["2"] and held["2"] != held["1"]:
            raise RunFailed("CalculiX cannot hold the modes otherwise than the load, as *BOUNDARY, LOAD CASE=2 does")
        return parameters.pop("LOADCASE") == "2"

    def _refuse_rotations(self, node: int) -> None:
        for card in named(self._cards, "BOUNDARY", "CLOAD"):
            for row in (row for row in card.rows() if node in self._mesh.members("node", row[0])):
                last = whole(row, 2) if card.name == "BOUNDARY" else 0
                if max(_SUPPORTS.get([*row, ""][1], "0")) > "3" or 4 <= max(whole(row, 1), last) <= 6:
                    raise RunFailed(
                        f"*{card.name} acts on rotations of node {node}, but in CalculiX those of a *RIGID BODY are "
                        "the directions 1 to 3 of a node of their own; give it a ROT NODE"
                    )


def _is_on_all(row: list[str]) -> bool:
    return row[:2] == ["", "GRAV"]
