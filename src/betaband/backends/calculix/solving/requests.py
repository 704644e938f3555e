"""The deck that is run: the user's, with our requests for output in place of its own."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.mesh import CONTINUA, EXPANDED, Block, Numbers, union
from betaband.backends.calculix.deck.steps import OUTPUT_CARDS, Step
from betaband.backends.calculix.mechanics.sections import POINTS_OF_B32R
from betaband.backends.calculix.results.dat import WATCHED

# Up to these sizes a whole model is written at the end of each step, so that other responses can be read later.
# Together they come to about 30 MB a step.
MOST_NODES = 100_000
MOST_INTEGRATION_POINTS = 100_000
_WATCHED_NODES = 100
_WATCHED_IN_HISTORY = 4
_ONLY_AT_THE_END = 999_999_999
_OF_NODES = ("U", "RF", "NT")
_FRD_CARDS = {"NODE OUTPUT": ("U", "NT"), "ELEMENT OUTPUT": ("S", "PEEQ"), "CONTACT OUTPUT": ("CSTR",)}


@dataclass
class Request:
    """The output that is needed of one step. Fields have the names that CalculiX gives them."""

    printed: dict[str, list[Numbers]] = field(default_factory=dict)
    """For the .dat file, with the nodes or elements."""
    extrapolated: set[str] = field(default_factory=set)
    """For the .frd file."""
    geometry: bool = False
    """Whether the mesh of the .frd file is needed."""
    times: set[float] = field(default_factory=set)
    every_increment: bool = False

    def add(self, name: str, numbers: Numbers) -> None:
        if len(numbers):
            self.printed.setdefault(name, []).append(numbers)

    def is_history(self, step: Step) -> bool:
        """A time is met exactly if the solver is free to choose its increments, and is otherwise interpolated."""
        free = not (step.fixed_increments or step.explicit)
        return self.every_increment or bool(self.times and not free)


def add_whole_model(request: Request, deck: Deck, step: Step) -> None:
    """What is cheap beside the solution itself."""
    mesh = deck.mesh
    if not step.has_states or request.is_history(step) or len(mesh.nodes) > MOST_NODES:
        return
    if deck.has_temperatures:
        request.add("NT", mesh.nodes)
    if not step.mechanical:
        return
    request.add("U", mesh.nodes)
    request.add("RF", union(deck.held(step, direction) for direction in range(3)))
    blocks, fields = mesh.of(*CONTINUA), ["S", *["PEEQ"] * deck.may_yield]
    request.geometry = request.geometry or bool(blocks)
    request.extrapolated.update([*fields, *["CSTR"] * deck.has_contact] if blocks else [])
    if sum(len(block.numbers) * _most_points(block) for block in blocks) <= MOST_INTEGRATION_POINTS:
        for name in fields:
            request.add(name, union(block.numbers for block in blocks))
        request.add("EVOL", union(block.numbers for block in mesh.of("bar")))


def with_requests(
    deck: Deck, steps: Sequence[Step], requests: Mapping[int, Request], changes: Mapping[int, str]
) -> str:
    """The deck up to the end of `steps`. `requests` are by step, and `changes` replace cards by position."""
    edits = dict.fromkeys((card.position for card in deck.named(*OUTPUT_CARDS)), "") | dict(changes)
    edits |= {card.position: "" for card in deck.cards[steps[-1].cards[-1].position + 1 :]}
    sets: dict[tuple[str, bytes], str] = {}
    definitions = []
    with_frd = any(request.geometry or request.extrapolated for request in requests.values())
    for step in steps:
        request = requests[step.number]
        shown = watched(deck, _WATCHED_IN_HISTORY if request.is_history(step) else _WATCHED_NODES)
        definitions.append(_set_card("NSET", f"{WATCHED}{step.number}", shown.tobytes()))
        when, time_points = _when(step, request)
        definitions += time_points
        cards = [
            f"*NODE PRINT, NSET={WATCHED}{step.number}, GLOBAL=YES, {when}",
            "NT" if step.kind == "thermal" else "U",
        ]
        for name, parts in sorted(request.printed.items()):
            keyword, card = ("NSET", "NODE") if name in _OF_NODES else ("ELSET", "EL")
            own = sets.setdefault((keyword, union(parts).tobytes()), f"BETABAND{len(sets)}")
            cards += [f"*{card} PRINT, {keyword}={own}, GLOBAL=YES", name]
        if step.number == 1 and _needs_energy(deck, steps):
            own = sets.setdefault(("ELSET", deck.mesh.elements[:1].tobytes()), f"BETABAND{len(sets)}")
            cards += [f"*EL PRINT, ELSET={own}, GLOBAL=YES", "ELSE"]
        # A card without fields ends the requests of the step before.
        cards += [f"*EL PRINT, ELSET={name}" for (keyword, _), name in sets.items() if keyword == "ELSET"][:1]
        cards += _frd_cards(deck, step, request) if with_frd else []
        end = step.cards[-1]
        edits[end.position] = "".join(f"\n{line}" for line in cards) + end.head + end.body
    definitions += [_set_card(keyword, name, numbers) for (keyword, numbers), name in sets.items()]
    first = deck.steps[0].cards[0]
    edits[first.position] = "".join(f"\n{text}" for text in definitions) + edits.get(
        first.position, first.head + first.body
    )
    return deck.text(edits)


def _needs_energy(deck: Deck, steps: Sequence[Step]) -> bool:
    """An implicit *DYNAMIC step needs the energy of the steps before it, which is tracked only if it is asked for."""
    return bool(len(deck.mesh.elements)) and any(s.procedure.name == "DYNAMIC" and not s.explicit for s in steps[1:])


def _when(step: Step, request: Request) -> tuple[str, list[str]]:
    """The parameter that sets when output is written, and the definition that it needs.

    Time points also shorten increments, so those of the deck are kept.
    """
    if not step.has_states:
        return "FREQUENCY=1", []
    if step.time_points:
        return f"TIME POINTS={step.time_points}", []
    if request.is_history(step):
        return "FREQUENCY=1", []
    if request.times:
        name, times = f"BETABAND{step.number}", [f"{time:.12e}" for time in sorted(request.times)]
        return f"TIME POINTS={name}", [f"*TIME POINTS, NAME={name}", *times]
    return f"FREQUENCY={_ONLY_AT_THE_END}", []


def _frd_cards(deck: Deck, step: Step, request: Request) -> Iterable[str]:
    """These are the cards that write binary. Surfaces exist only in the expanded model, which step 1 must ask for."""
    wanted = request.extrapolated | ({"U"} if request.geometry and step.large_displacements else set())
    for card, names in _FRD_CARDS.items():
        if card == "CONTACT OUTPUT" and not deck.has_contact:
            continue
        expanded = card == "NODE OUTPUT" and step.number == 1 and deck.mesh.of(*EXPANDED)
        yield f"*{card}{', OUTPUT=3D' if expanded else ''}"
        yield from (name for name in names if name in wanted)
        if card == "ELEMENT OUTPUT" and "S" in wanted:
            yield "NOE"  # no error estimate


def watched(deck: Deck, count: int) -> Numbers:
    """Nodes spread over the model, and loaded ones. They show a mechanism, and the shape of a mode."""
    nodes = deck.mesh.connected if len(deck.mesh.connected) else deck.mesh.nodes
    return union(each[np.linspace(0, len(each) - 1, min(count, len(each)), dtype=int)] for each in (nodes, deck.loaded))


@lru_cache(maxsize=8)
def _set_card(keyword: str, name: str, numbers: bytes) -> str:
    members = list(map(str, np.frombuffer(numbers, dtype=np.int64).tolist()))
    lines = (",".join(members[start : start + 10]) for start in range(0, len(members), 10))
    return "\n".join([f"*{keyword}, {keyword}={name}", *lines])


def _most_points(block: Block) -> int:
    if block.family == "beam":
        return POINTS_OF_B32R
    return 8 if block.type.endswith("R") or block.nodes.shape[1] not in (8, 20) or "3D8" in block.type else 27
