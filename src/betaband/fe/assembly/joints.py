"""Joints that do not line up with the global axes: inclined rollers, and pins between skew members."""

import numpy as np

from betaband.columns import Array, Mask
from betaband.fe.assembly.axes import NEGLIGIBLE, cross, norm
from betaband.fe.assembly.samples import ExpressionTable, Values
from betaband.fe.assembly.sparse import Indices
from betaband.fe.model import FrameModel

_IN_LINE = 1e-10  # the square of an angle between members that is only the rounding of typed coordinates
_MOMENT_AXES = (2, 1, 0)  # the local axes of Mz, My and T


class Rollers:
    """The translations of a roller's node are taken along axes of its own, of which the first are held."""

    def __init__(self, model: FrameModel, nodes: dict[str, int]) -> None:
        self.names, self._plane = list(model.rollers), model.dimensions == 2
        self.nodes = np.array([nodes[name] for name in self.names], dtype=np.intp)
        self.directions = ExpressionTable(
            (*held[which], None)[axis] if which < len(held) else None
            for which in range(2)
            for axis in range(3)
            for held in model.rollers.values()
        )

    def __bool__(self) -> bool:
        return bool(self.names)

    def given(self, values: Values) -> Array:
        flat = self.directions(values)
        return flat.reshape(2, 3, len(self.names), flat.shape[-1])

    def axes(self, given: Array) -> Array:
        """(3 axes, 3 components, rollers, samples); NaN where the held directions are zero or in line."""
        with np.errstate(all="ignore"):
            first = given[0] / norm(given[0])
            least = np.eye(3)[:, np.abs(first).argmin(axis=0)]
            other = np.array([-first[1], first[0], first[2]]) if self._plane else least
            third = cross(first, np.where(given[1].any(axis=0), given[1], other))
            third = np.where(norm(third) > NEGLIGIBLE, third / norm(third), np.nan)
        return np.array([first, cross(third, first), third])


class Pins:
    """Nodes that can turn about some axis with nothing to resist, where that axis is not a global one.

    Such a rotation moves no member. Each gets a mode of its own, a spring that carries no force.
    """

    def __init__(self, ends: Indices, resists: Mask, free: Mask, sprung: Mask, known_axes: Array) -> None:
        """`resists` is (members, 2 ends, Mz My T). `free` and `sprung` are (nodes, 3 rotations)."""
        self._ends, self._resists, self._stopped = ends, resists, ~free | sprung
        rigid = np.zeros(len(free), dtype=bool)
        rigid[ends[resists.all(axis=2)]] = True
        doubtful = np.flatnonzero(~rigid & (free.sum(axis=1) > 1))
        counts = (self._spectrum(doubtful, known_axes)[0][:, 0, :2] < _IN_LINE).sum(axis=1)
        self.nodes = np.repeat(doubtful, counts)
        self._ranks = np.array([rank for count in counts for rank in range(count)], dtype=np.intp)
        attached = np.zeros(len(free), dtype=np.intp)
        member, end = np.nonzero(resists.any(axis=2))
        attached[ends[member, end]] = member
        self.members = attached[self.nodes]  # whose stiffness each spring borrows
        self.term_pins, self.term_axes = np.nonzero(free[self.nodes])

    def __len__(self) -> int:
        return len(self.nodes)

    def axes(self, member_axes: Array) -> Array:
        """The axis of each, (pins, 3, samples); zero in a sample whose members do resist it."""
        nodes, places = np.unique(self.nodes, return_inverse=True)
        values, vectors = self._spectrum(nodes, member_axes)
        idle = values[places, :, self._ranks] < _IN_LINE
        return (vectors[places, :, :, self._ranks] * idle[..., None]).transpose(0, 2, 1)

    def _spectrum(self, nodes: Indices, axes: Array) -> tuple[Array, Array]:
        """Of the sum of a a' over the axes a about which something resists. Axes that are not known are left out."""
        total = np.zeros((len(nodes), axes.shape[-1], 3, 3)) + np.eye(3) * self._stopped[nodes, None, None]
        member, end, field = np.nonzero(self._resists & np.isin(self._ends, nodes)[..., None])
        vectors = np.nan_to_num(axes[np.take(_MOMENT_AXES, field), :, member]).transpose(0, 2, 1)
        np.add.at(total, np.searchsorted(nodes, self._ends[member, end]), vectors[..., None] * vectors[..., None, :])
        return np.linalg.eigh(total)
