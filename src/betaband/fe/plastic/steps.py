"""Step-by-step elastic-plastic analysis: from one yield event to the next, until a mechanism forms.

Under a distributed load a hinge forms inside the span and travels with the peak of the moment, from one point of a
grid to the next. The path is traced on a coarse grid. Its last stretch is then repeated on finer ones, from the
nearest state that they admit, so that the collapse factor is that of the continuous member.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from betaband.columns import Array
from betaband.fe.plastic.events import next_event
from betaband.fe.plastic.flow import Facet, Flow
from betaband.fe.plastic.sample import LoadCase, PlasticFrame, Unsolved
from betaband.fe.plastic.tangent import Tangent, Updated

_GRIDS = (2**6, 2**9, 2**12)  # between two points, a moment can exceed its capacity by a share of 2 / grid^2
_EXACT = 1e-7
_NOISE = 1e-10
_EVENTS = 200  # for each member; a guard against cycling


@dataclass
class Hinge:
    """A plastic node or a yielded bar. It formed at `factor`, which is zero under the constant loads."""

    member: int
    xi: float
    factor: float
    unloaded: float | None = None
    place: float = 0.0  # its xi if it cannot travel, and otherwise a negative number for its piece


@dataclass
class History:
    """`usage`, `displacements` and `factor` are those at collapse, or at the last event of a frame that has none."""

    usage: Array
    displacements: Array
    forces: Array  # (members, slots)
    watched: int | None
    factor: float = 0.0
    held: float = 0.0  # the share of the constant loads that is carried
    collapse_factor: float = np.inf
    events: int = 0
    hinges: list[Hinge] = field(default_factory=list)
    curve: list[tuple[float, float]] = field(default_factory=list)  # the watched displacement, and the factor


def trace(sample: PlasticFrame, method: type[Tangent] = Updated) -> History:
    history = _at_rest(sample)
    if sample.held is not None:
        history.held, collapsed = _Loader(sample, sample.held, method, history).load(_GRIDS[-1], limit=1.0)
        if collapsed:
            history.collapse_factor = 0.0
            return history
    origin = history.usage.copy()
    history.factor, collapsed = _Loader(sample, sample.growing, method, history).load(_GRIDS[0])
    if not collapsed:
        return history

    factor, last = history.factor, _at_rest(sample)
    last.usage = history.usage.copy()
    for grid in _GRIDS[1:] if len(sample.loaded) else ():
        if sample.span_peaks(last.usage, sample.loaded)[1].max() <= 1 + _EXACT:
            break
        event = next_event(sample, origin, last.usage - origin, grid, 1.0, 0.0)
        share = 1.0 if event is None else event.step
        last.usage = origin + share * (last.usage - origin)
        factor = share * factor + _Loader(sample, sample.growing, method, last).load(grid)[0]
    history.collapse_factor, history.events = factor, history.events + last.events
    history.curve = [(displacement, min(reached, factor)) for displacement, reached in history.curve]
    for hinge in history.hinges:
        hinge.factor = min(hinge.factor, factor)
    return history


def _at_rest(sample: PlasticFrame) -> History:
    """The curve watches the translation that the growing loads change most or, if they change none, the rotation."""
    structure = sample.structure
    moved = np.abs(sample.growing.displacements * sample.levers)
    moved[structure.is_rotation[: structure.free]] *= 1e-9
    count = len(structure.members)
    watched = int(moved.argmax()) if moved.any() else None
    usage = np.zeros((3, sample.powers, len(sample.owners)))
    return History(usage, np.zeros(structure.free), np.zeros((count, structure.slots)), watched)


class _Loader:
    """Raises one case of loads from the state of a history. Hinges that are open there are found again at once."""

    def __init__(self, sample: PlasticFrame, case: LoadCase, method: type[Tangent], history: History) -> None:
        self.sample, self.history, self.growing = sample, history, case is sample.growing
        self.flow = Flow(sample, case, method)
        self.spans = sample.span_usage(case)
        self.usage_of = sample.usage_matrix(self.flow.roots)
        greatest = np.abs(case.forces).max(initial=0.0)
        self.noise = _NOISE * greatest * sample.weights[sample.weights > 0].min()
        members = list(sample.structure.model.members.values())
        self.bars = [members[owner].type == "truss" for owner in sample.structure.pieces.owners]
        self.bars += [True] * (len(sample.owners) - len(self.bars))
        self.open: dict[int, dict[float, Hinge]] = defaultdict(dict)
        for hinge in history.hinges:
            if hinge.unloaded is None:
                self.open[hinge.member][hinge.place] = hinge
        self.flow.relieved.update(self.open)

    def load(self, grid: int, limit: float = np.inf) -> tuple[float, bool]:
        """The factor that is reached, and whether the frame collapses there."""
        sample, flow, history, factor = self.sample, self.flow, self.history, 0.0
        forces = np.zeros_like(flow.forces)
        self._plot(factor)
        for _ in range(_EVENTS * (flow.count + 50)):
            rates = (self.usage_of @ flow.forces.ravel()).reshape(self.spans.shape) + self.spans
            event = next_event(sample, history.usage, rates, grid, limit - factor, self.noise)
            step = event.step if event is not None else 0.0 if limit == np.inf else limit - factor
            if step > 0:
                self._note_unloading(factor, step)
                factor += step
                history.usage += step * rates
                history.displacements += step * flow.displacements
                forces += step * flow.forces
                self._plot(factor)
            if event is not None:
                hinge = self._note_yield(event.piece, event.xi, factor)
                gradient = sample.gradient(event.piece, event.xi, event.normal) * flow.roots[hinge.member]
                if flow.activate(Facet(hinge.member, hinge.place, gradient), event.rate):
                    continue
            history.forces += forces.T * flow.roots
            return factor, event is not None
        raise Unsolved("the step-by-step analysis did not reach a mechanism")

    def _plot(self, factor: float) -> None:
        if self.growing and self.history.watched is not None:
            self.history.curve.append((float(self.history.displacements[self.history.watched]), factor))

    def _note_yield(self, piece: int, share: float, factor: float) -> Hinge:
        """A bar has one place to yield, and a piece of a beam three: its ends and its inside."""
        self.history.events += 1
        member, (start, stop) = int(self.sample.owners[piece]), self.sample.bounds[:, piece].tolist()
        share = 0.5 if self.bars[piece] else share
        xi = start * (1 - share) + stop * share
        place, hinges = xi if share in (0, 1) else -1.0 - piece, self.open[member]
        if place not in hinges:
            hinges[place] = Hinge(member, xi, factor if self.growing else 0.0, place=place)
            self.history.hinges.append(hinges[place])
        hinges[place].xi = xi
        return hinges[place]

    def _note_unloading(self, factor: float, step: float) -> None:
        """A hinge has unloaded if the load moves on while none of its facets flows."""
        if step <= _EXACT * factor:
            return
        for member in self.flow.relieved:
            hinges = self.open[member]
            for place in hinges.keys() - {facet.place for facet in self.flow.active.get(member, ())}:
                hinges.pop(place).unloaded = factor if self.growing else 0.0
        self.flow.relieved.clear()
