"""The loads that act in a step, by CalculiX's rules for carrying them on, replacing them and varying them in time."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from betaband.backends.calculix.deck.cards import Card, named, real, whole
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.mesh import Numbers, union
from betaband.backends.calculix.deck.steps import Step
from betaband.columns import Array

POINT, FACE = "CLOAD", "FACE"
_DISTRIBUTED = ("DLOAD", "DSLOAD")


class UnknownLoad(Exception):
    """A load whose nodal forces only CalculiX knows. The message names it."""


class Pattern(NamedTuple):
    """What loads have in common that replace each other on a node or an element."""

    kind: str
    """POINT, FACE, GRAV, CENTRIF, or the name of an unknown load."""
    label: str = ""
    """The degree of freedom, the face, or the set of a body load."""
    geometry: tuple[float, ...] = ()
    """The direction of gravity; or a point on the axis of rotation, and its direction."""


class _Load(NamedTuple):
    value: float = 0.0
    before: float = 0.0
    """Its value when the step began."""
    amplitude: str = ""
    delay: float = 0.0


class Loads:
    def __init__(self, deck: Deck, step: Step) -> None:
        self._deck, self._step = deck, step
        self._amplitudes = {card.parameters.get("NAME"): card for card in deck.named("AMPLITUDE")}
        self._acting: dict[Pattern, dict[int, _Load]] = {}
        total_time = 0.0
        for each in deck.steps[: step.number]:
            if each.perturbation or each.kind == "buckling":
                self._clear()
            self._apply(named(each.cards, POINT), point=True)
            self._apply(named(each.cards, *_DISTRIBUTED), point=False)
            if each is not step:
                total_time += each.period if each.has_states else 0.0
                self._carry_on(each, total_time)

    def touch(self, nodes: Numbers) -> bool:
        """Whether a load acts on one of these nodes, or on an element at one."""
        elements = union(block.numbers for block in self._deck.mesh.of(at=nodes))
        return any(
            np.isin(list(loads), nodes if pattern.kind.startswith(POINT) else elements).any()
            for pattern, loads in self._acting.items()
        )

    def at(self, time: float, total_time: float) -> Iterator[tuple[Pattern, Numbers, Array]]:
        """Each pattern with its sorted nodes or elements, and their values. Raises UnknownLoad."""
        for pattern, loads in self._acting.items():
            if pattern.kind not in (POINT, FACE, "GRAV", "CENTRIF"):
                raise UnknownLoad(pattern.kind)
            levels = {load: self._level(load, self._step, time, total_time) for load in set(loads.values())}
            if np.isnan(list(levels.values())).any():
                raise UnknownLoad("*AMPLITUDE, USER")
            numbers = sorted(loads)
            yield pattern, np.array(numbers, dtype=np.int64), np.array([levels[loads[each]] for each in numbers])

    def _clear(self) -> None:
        """The manual has all loads removed here, but CalculiX 2.20 leaves gravity and centrifugal loads on."""
        self._acting = {pattern: loads for pattern, loads in self._acting.items() if pattern.geometry}

    def _apply(self, cards: list[Card], *, point: bool) -> None:
        """Within a step loads add up, and they replace those of earlier steps."""
        if cards and cards[0].parameters.get("OP") == "NEW":
            for pattern, loads in self._acting.items():
                if pattern.kind.startswith(POINT) == point:
                    loads.update({number: _Load(0.0, load.before) for number, load in loads.items()})
        given: set[tuple[Pattern, int]] = set()
        for card in cards:
            amplitude, delay = card.parameters.get("AMPLITUDE", ""), real([card.parameters.get("TIMEDELAY", "")], 0)
            for row in card.rows():
                for pattern, numbers in self._targets(card, row):
                    loads, value = self._acting.setdefault(pattern, {}), real(row, 2)
                    for number in numbers.tolist():
                        old = loads.get(number, _Load())
                        total = value + (old.value if (pattern, number) in given else 0.0)
                        loads[number] = _Load(total, old.before, amplitude, delay)
                        given.add((pattern, number))

    def _targets(self, card: Card, row: list[str]) -> Iterator[tuple[Pattern, Numbers]]:
        mesh, label = self._deck.mesh, [*row, ""][1]
        special = "".join(f", {key}" for key in ("USER", "SUBMODEL") if key in card.parameters)
        if card.name == POINT:
            if 1 <= whole(row, 1) <= 3:
                yield Pattern(POINT + special, str(whole(row, 1))), mesh.members("node", row[0])
        elif label in ("GRAV", "CENTRIF"):
            geometry = np.array([real(row, column) for column in range(3, 6 if label == "GRAV" else 9)])
            geometry[-3:] /= np.linalg.norm(geometry[-3:]) or 1.0
            yield Pattern(label, row[0], tuple(geometry.round(10))), mesh.members("element", row[0])
        else:
            kind = FACE if re.fullmatch(r"P[1-6]?|EDNOR[1-4]", label) and not special else f"*{card.name} {label}"
            elements = mesh.members("element", row[0])
            if card.name == "DLOAD" and len(elements):
                yield Pattern(kind, label), elements
                return
            for surface in self._deck.named("SURFACE"):
                for face in surface.rows() if surface.parameters.get("NAME") == row[0] else ():
                    yield Pattern(kind, [*face, ""][1]), mesh.members("element", face[0])

    def _carry_on(self, step: Step, total_time: float) -> None:
        """A load keeps its last value, unless its amplitude runs in total time. Those of perturbed modes end."""
        if step.perturbation and not step.has_states:
            self._clear()
        for loads in self._acting.values():
            levels = {load: self._level(load, step, step.period, total_time) for load in set(loads.values())}
            for number, load in loads.items():
                lasting = self._in_total_time(load) or np.isnan(levels[load])
                loads[number] = load._replace(before=levels[load]) if lasting else _Load(levels[load], levels[load])

    def _in_total_time(self, load: _Load) -> bool:
        amplitude = self._amplitudes.get(load.amplitude)
        return amplitude is not None and amplitude.parameters.get("TIME") == "TOTALTIME"

    def _level(self, load: _Load, step: Step, time: float, total_time: float) -> float:
        if not load.amplitude:
            return load.before + (load.value - load.before) * (time / step.period if step.ramped else 1.0)
        card = self._amplitudes.get(load.amplitude)
        if card is None or "USER" in card.parameters or not card.first_row:
            return np.nan
        shift = [real([card.parameters.get(key, "")], 0) for key in ("SHIFTX", "SHIFTY")]
        curve = np.array([[real(row, at), real(row, at + 1)] for row in card.rows() for at in range(0, len(row), 2)])
        moment = (total_time if self._in_total_time(load) else time) - load.delay
        return load.value * float(np.interp(moment, *(curve + shift).T))
