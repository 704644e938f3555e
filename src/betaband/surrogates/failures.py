"""Where runs failed. A point counts as unknown when the run nearest to it is a failed one."""

from dataclasses import dataclass

import numpy as np

from betaband.columns import Array
from betaband.surrogates.regression import squared_distances
from betaband.surrogates.scales import InputScale


@dataclass(frozen=True)
class FailedRegion:
    scale: InputScale
    failed: Array  # scaled points
    sound: Array

    def position(self, x: Array) -> Array:
        """Where each point lies along the line from its nearest sound run (0) to its nearest failed run (1).

        Above one half a point is unknown; between 0 and 1 a further run could move the border across it.
        """
        z = self.scale(x)
        sound = self.sound[squared_distances(z, self.sound).argmin(axis=1)]
        gap = self.failed[squared_distances(z, self.failed).argmin(axis=1)] - sound
        return np.einsum("ij,ij->i", z - sound, gap) / np.maximum(np.einsum("ij,ij->i", gap, gap), 1e-300)
