"""Shear deformation (Timoshenko). A mode's shear force is constant, so the modes stay uncoupled and only get softer."""

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.samples import ExpressionTable, Values
from betaband.fe.assembly.sparse import Indices
from betaband.fe.model import SHEAR_AREAS, FrameModel


class Shear:
    def __init__(self, model: FrameModel, shapes: Array) -> None:
        """`shapes` are the members' modes, (members, slots, powers)."""
        given, self._planes = [member.properties for member in model.members.values()], model.dimensions - 1
        keys = SHEAR_AREAS[: self._planes]
        self.members = np.flatnonzero([any(key in one for key in keys) for one in given])
        self._moduli = ExpressionTable((one.get("G") if key in one else None for key in keys for one in given), 1.0)
        self._areas = ExpressionTable((one.get(key) for key in keys for one in given), np.inf)
        self.variables = self._moduli.variables | self._areas.variables
        self._count, self._slots = shapes.shape[:2]
        self.slopes = shapes[:, 1:5, 1:2]  # the shear force for a unit force of each bending mode

    def __bool__(self) -> bool:
        return bool(len(self.members))

    def flexibility(self, values: Values, length: Array) -> Array:
        """L / (G As), (planes, members, samples)."""
        return length / (self._moduli(values) * self._areas(values)).reshape(self._planes, self._count, -1)

    def of_modes(self, values: Values, length: Array, modes: int) -> Array:
        """What shear adds to the flexibility of every mode."""
        return self._spread(self.flexibility(values, length), self.slopes**2, modes)

    def slips(self, values: Values, length: Array, loaded: Indices, rises: Array, modes: int) -> Array:
        """The modes' deformations by the mean shear force of the spans. `rises` is (loaded, 3 fields, samples)."""
        mean = np.zeros((self._planes, self._count, rises.shape[-1]))
        mean[:, loaded] = rises[:, 1 : 1 + self._planes].swapaxes(0, 1)
        return self._spread(mean * self.flexibility(values, length), self.slopes, modes)

    def _spread(self, by_plane: Array, weights: Array, modes: int) -> Array:
        found = np.zeros((modes, by_plane.shape[-1]))
        of_members = found[: self._count * self._slots].reshape(self._count, self._slots, -1)
        of_members[:, 1:5] = np.repeat(by_plane.swapaxes(0, 1), 2, axis=1) * weights
        return found
