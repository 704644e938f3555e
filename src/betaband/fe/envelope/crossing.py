"""The positions in which a vehicle is tried as it crosses its path, and the loads that it then exerts."""

from collections import Counter
from functools import reduce
from itertools import compress, pairwise
from operator import add

import numpy as np
import scipy

from betaband.columns import Array, Columns, Mask
from betaband.fe.assembly.geometry import Geometry
from betaband.fe.assembly.samples import ExpressionTable, Values
from betaband.fe.assembly.sparse import Indices
from betaband.fe.assembly.structure import Structure
from betaband.fe.model import Vehicle

# Steps to the shortest bay of beams. The peak of a moment is then missed by at most (1/64)^2 of it in a simple span.
_STEPS_IN_BAY = 64
_MOST_STEPS = 800
_ASIDE = 1e-9  # of the path: how far an axle stands to either side of a section
_STRETCHES = 12  # of the path, at most, by which places name the position


class Route:
    """What all samples share of a vehicle. `stretches` names the parts of the path, for where its middle is."""

    def __init__(self, vehicle: Vehicle, structure: Structure) -> None:
        self.vehicle, model, path = vehicle, structure.model, vehicle.path
        self._members = [structure.members[name] for name in path]
        self._behind, self.forces = (ExpressionTable(each) for each in zip(*vehicle.axles, strict=True))
        self.variables = self._behind.variables | structure.shape_variables
        self.backwards = np.array([model.members[m].nodes[0] != n for m, n in zip(path, vehicle.nodes, strict=False)])
        meeting = Counter(node for member in model.members.values() for node in member.nodes)
        held = {*model.supports, *(node for node, _ in model.springs)}
        self.piers = [
            n for n, node in enumerate(vehicle.nodes) if n in (0, len(path)) or node in held or meeting[node] > 2
        ]
        fixed = [(load.target, cut.constant) for load in model.loads for cut in load.cuts if cut.constant is not None]
        self.sections = [(path.index(name), share) for name, share in fixed if name in path]

        self.stretches: list[str] = []
        self.borders: list[float] = []  # counted in members
        parts = max(each for each in (1, 2, 4, 5, 10) if each == 1 or each * len(path) <= _STRETCHES)
        for group in np.array_split(np.arange(len(path)), min(len(path), _STRETCHES)):
            first, last = path[group[0]], path[group[-1]]
            for start, stop in pairwise(np.linspace(0, 1, parts + 1).tolist()):
                shares = (1 - stop, 1 - start) if self.backwards[group[0]] else (start, stop)
                where = f"on {first}{f' to {last}' * (first != last)}"
                self.stretches.append(
                    "vehicle " + (f"at {shares[0]:g}-{shares[1]:g} of {first}" if parts > 1 else where)
                )
                self.borders.append(group[0] + start)
        self._kept: tuple[bytes, Crossing] | None = None

    def crossing(self, values: Values, geometry: Geometry) -> "Crossing":
        """For samples that share their geometry and the spacing of the axles."""
        lengths, behind = geometry.length[self._members, 0], self._behind(values)[:, 0]
        # A sample with such numbers fails anyway, but only once it has been analysed.
        lengths, behind = (
            np.where(np.isfinite(lengths) & (lengths > 0), lengths, 1.0),
            np.where(np.isfinite(behind), behind, 0),
        )
        key = lengths.tobytes() + behind.tobytes()
        if self._kept is None or self._kept[0] != key:
            self._kept = key, Crossing(self, lengths, behind)
        return self._kept[1]


class Crossing:
    """Positions are sorted by `stretch`. Forces are linear in the position between the nodes of bars, so there the
    positions with an axle on a node are enough. On beams the vehicle also moves in short steps.
    """

    def __init__(self, route: Route, lengths: Array, behind: Array) -> None:
        self.route, vehicle, count = route, route.vehicle, len(lengths)
        edges, beams = np.append(0.0, np.cumsum(lengths)), np.array(vehicle.room) > 0
        behind, whole = behind - (behind.max() + behind.min()) / 2, edges[-1]
        borders = np.interp([*route.borders, count], np.arange(count + 1), edges)

        sections = [edges[m] + lengths[m] * (1 - share if route.backwards[m] else share) for m, share in route.sections]
        jumps = np.append(True, beams) | np.append(beams, True)
        sided = np.array([*edges[jumps], *sections])
        marks = np.concatenate([edges[~jumps], sided - _ASIDE * whole, sided + _ASIDE * whole])
        steps = (borders[1:] + borders[:-1]) / 2
        if beams.any():
            bay = min(edges[b] - edges[a] for a, b in pairwise(route.piers) if beams[a:b].any())
            step = max(bay / _STEPS_IN_BAY, whole / _MOST_STEPS)
            reach = np.ceil((whole / 2 + behind.max()) / step)
            steps = np.append(steps, whole / 2 + step * np.arange(-reach, reach + 1))
        forces = [force.canonical for _, force in vehicle.axles]
        ahead, astern = (sorted(zip((way * behind / whole).round(12), forces, strict=True)) for way in (1, -1))
        ways = [1] if ahead == astern else [1, -1]
        middles = [
            np.unique(np.append(marks[:, None] + way * behind, steps).round(14 - int(np.log10(whole) + 2)))
            for way in ways
        ]
        middle = np.concatenate(middles)
        order = np.argsort(middle, kind="stable")
        self._ways = np.repeat(ways, list(map(len, middles)))[order]
        self.stretch = np.searchsorted(borders[1:-1], middle[order], side="right")

        self._places = places = middle[order, None] - self._ways[:, None] * behind  # (positions, axles)
        self._leader = int(behind.argmin())
        member = np.clip(np.searchsorted(edges, places, side="right") - 1, 0, count - 1)
        self._share = np.clip((places - edges[member]) / lengths[member], 0.0, 1.0)
        self._member = np.where((places < 0) | (places > whole), -1, member)
        levers = [self._lever_rule(axle, beams) for axle in range(len(behind))]
        self.alike = [
            (forces.index(force), reduce(add, compress(levers, (own == force for own in forces))))
            for force in dict.fromkeys(forces)
        ]
        """For each distinct force, an axle that has it, and the sum of the levers of all that do."""

    def __len__(self) -> int:
        return len(self._ways)

    def _lever_rule(self, axle: int, beams: Mask) -> "scipy.sparse.csr_array":
        """The share of an axle that each panel point takes, (positions, panel points)."""
        vehicle, member, share = self.route.vehicle, self._member[:, axle], self._share[:, axle]
        points = {node: place for place, node in enumerate(vehicle.panel_points)}
        column = np.array([points.get(node, -1) for node in vehicle.nodes])
        (rows,) = ((member >= 0) & ~beams[member]).nonzero()
        places = np.tile(rows, 2), column[np.append(member[rows], member[rows] + 1)]
        return scipy.sparse.csr_array((np.append(1 - share[rows], share[rows]), places), (len(self), len(points)))

    def settings(self, positions: Indices, forces: Array) -> Columns:
        """A column for each position, from the forces of one sample's axles."""
        vehicle = self.route.vehicle
        shares = np.sum([forces[axle] * lever[positions].toarray() for axle, lever in self.alike], axis=0)
        found = {vehicle.on_node(node): shares[:, place] for place, node in enumerate(vehicle.panel_points)}
        for place, (name, room) in enumerate(zip(vehicle.path, vehicle.room, strict=True)):
            on = self._member[positions] == place
            for slot in range(room):
                chosen = on & (np.cumsum(on, axis=1) == slot + 1)
                axle, used = chosen.argmax(axis=1), chosen.any(axis=1)
                share = self._share[positions, axle]
                share = 1 - share if self.route.backwards[place] else share
                force, at = vehicle.on_member(name, slot)
                found |= {force: np.where(used, forces[axle], 0.0), at: np.where(used, share, (slot + 1) / (room + 1))}
        return found

    def described(self, position: int) -> str:
        place, way = self._places[position, self._leader], "forwards" if self._ways[position] > 0 else "backwards"
        return f"first axle {round(place, 6) + 0:.4g} along the path, going {way}"
