"""The steps of a deck: what each computes, and over what time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from betaband.backends.calculix.deck.cards import Card, named, real, whole
from betaband.backends.external.failures import RunFailed

Kind = Literal["static", "dynamic", "thermal", "frequency", "buckling", "other"]
OUTPUT_CARDS = frozenset(
    f"{subject}{form}" for subject in ("NODE", "EL", "ELEMENT", "CONTACT") for form in ("PRINT", "FILE", "OUTPUT")
) | {"OUTPUT", "SECTIONPRINT", "FACEPRINT"}
_KINDS: dict[str, Kind] = {
    "STATIC": "static",
    "VISCO": "static",
    "COUPLEDTEMPERATURE-DISPLACEMENT": "static",
    "UNCOUPLEDTEMPERATURE-DISPLACEMENT": "static",
    "DYNAMIC": "dynamic",
    "MODALDYNAMIC": "dynamic",
    "HEATTRANSFER": "thermal",
    "FREQUENCY": "frequency",
    "BUCKLE": "buckling",
    "STEADYSTATEDYNAMICS": "other",
    "COMPLEXFREQUENCY": "other",
    "GREEN": "other",
    "SENSITIVITY": "other",
    "ELECTROMAGNETICS": "other",
    "SUBSTRUCTUREGENERATE": "other",
    "CFD": "other",
    "NOANALYSIS": "other",
}


@dataclass(frozen=True)
class Step:
    number: int
    cards: Sequence[Card]
    """From *STEP to *END STEP."""
    procedure: Card
    large_displacements: bool
    time_points: str | None
    """The name of the *TIME POINTS that the deck's own output cards make the increments pass through."""

    @property
    def kind(self) -> Kind:
        kind = _KINDS.get(self.procedure.name, "other")
        return "frequency" if kind == "thermal" and "FREQUENCY" in self.procedure.parameters else kind

    @property
    def title(self) -> str:
        return self.procedure.head.strip().partition(",")[0].upper()

    @property
    def mechanical(self) -> bool:
        return self.kind in ("static", "dynamic")

    @property
    def has_states(self) -> bool:
        """Whether it passes through states in time, and does not give modes."""
        return self.mechanical or self.kind == "thermal"

    @property
    def perturbation(self) -> bool:
        return "PERTURBATION" in self.cards[0].parameters

    @property
    def period(self) -> float:
        return real(self.procedure.first_row, 1) or 1.0

    @property
    def modes(self) -> int:
        return whole(self.procedure.first_row, 0)

    @property
    def fixed_increments(self) -> bool:
        given = self.procedure.parameters
        direct = given.get("DIRECT", "NO") != "NO" or self.procedure.name == "MODALDYNAMIC" or "MODALDYNAMIC" in given
        return direct and not self.explicit

    @property
    def explicit(self) -> bool:
        return "EXPLICIT" in self.procedure.parameters

    @property
    def ramped(self) -> bool:
        """Whether a load without an amplitude grows over the step, and is not applied at once."""
        steady = self.procedure.name == "STATIC" or "STEADYSTATE" in self.procedure.parameters
        return self.cards[0].parameters.get("AMPLITUDE", "RAMP" if steady else "STEP") == "RAMP"


def read_steps(cards: Sequence[Card]) -> list[Step]:
    """Raises RunFailed. NLGEOM and TIME POINTS hold in later steps until they are changed."""
    marks = named(cards, "STEP", "ENDSTEP")
    if not marks or [card.name for card in marks] != ["STEP", "ENDSTEP"] * (len(marks) // 2):
        raise RunFailed("the deck needs a *STEP, and an *END STEP for each *STEP")
    steps, large, time_points = [], False, None
    for number, (first, last) in enumerate(zip(marks[::2], marks[1::2], strict=True), 1):
        own = cards[first.position : last.position + 1]
        if "NLGEOM" in first.parameters:
            large = first.parameters["NLGEOM"] != "NO"
        for card in named(own, *OUTPUT_CARDS):
            time_points = card.parameters.get("TIMEPOINTS", None if "FREQUENCY" in card.parameters else time_points)
        steps.append(Step(number, own, next(iter(named(own, *_KINDS)), first), large, time_points))
    return steps
