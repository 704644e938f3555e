"""The cases in which a surrogate has to be accurate."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from betaband.reliability.case import Case, Coordinate, alpha_cut
from betaband.reliability.event import Event
from betaband.study.types import SYSTEM
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.random_variable import Ranges

MOST_DESIGNS = 12  # others lie between these, and get their intervals from the same surrogate
ALPHA_LEVELS = (0.0, 1.0, 0.5)  # likewise


@dataclass(frozen=True)
class Demands:
    """What the analyses of a study ask of active learning."""

    designs: tuple[dict[str, float], ...] = ()
    coordinates: tuple[Coordinate, ...] = ()
    """Further places to serve, each with the fuzzy variables at their widest."""
    targeted: frozenset[str] = frozenset()
    """Limit states that need accuracy however little they add to the system's Pf."""
    events: tuple[Event, ...] = ()
    """Further events on the same surrogate, such as the level of a quantile."""
    floors: tuple[tuple[str, float], ...] = ()
    """On each of these axes, the Pf below which it need only be shown small."""
    notes: dict[str, Any] = field(default_factory=dict)
    """JSON data that the analyses get back in the next round."""

    def __add__(self, other: "Demands") -> "Demands":
        designs, coordinates = self.designs + other.designs, self.coordinates + other.coordinates
        events, floors = self.events + other.events, self.floors + other.floors
        return Demands(designs, coordinates, self.targeted | other.targeted, events, floors, self.notes | other.notes)

    def floor(self, case: Case) -> float:
        return max((floor for axis, floor in self.floors if case.value_on(axis) is not None), default=0.0)

    def cases(self, inputs: Inputs) -> list[Case]:
        """The system's cases, the most different first, so that any leading few stand for them all."""
        cuts = [(alpha_cut(inputs, level),) for level in ALPHA_LEVELS] if inputs.fuzzy else [()]
        places = [*cuts, *((*cuts[0], coordinate) for coordinate in self.coordinates)]
        designs = _farthest_first(list(self.designs), inputs.design)
        return [Case(SYSTEM, tuple(design.items()), place) for place in places for design in designs]


def _farthest_first(designs: list[dict[str, float]], ranges: Ranges) -> list[dict[str, float]]:
    """The first, the last (an optimum, if there is one), then ever the farthest from those taken."""
    places = np.array([[design[name] / (hi - lo) for name, (lo, hi) in ranges.items()] for design in designs])
    taken, nearest = [0], np.full(len(designs), np.inf)
    while len(taken) < min(len(designs), MOST_DESIGNS):
        nearest = np.minimum(nearest, np.linalg.norm(places - places[taken[-1]], axis=1))
        taken.append(len(designs) - 1 if len(taken) == 1 else int(nearest.argmax()))
    return [designs[index] for index in dict.fromkeys(taken)]
