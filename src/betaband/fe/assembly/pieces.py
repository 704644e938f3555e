"""Members cut wherever a load acts, starts or stops, so that the internal forces are polynomials on each piece."""

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.samples import ExpressionTable, Values
from betaband.fe.assembly.sparse import Indices
from betaband.fe.model import FrameModel


class Pieces:
    """A member's first piece has the member's own number. After those, each cut starts one more piece."""

    def __init__(self, model: FrameModel, members: dict[str, int], loaded: Indices) -> None:
        places = {(members[load.target], at.canonical): at for load in model.loads for at in load.cuts}
        self.cuts = {key: number for number, key in enumerate(sorted(places))}
        self.at = ExpressionTable(places[key] for key in self.cuts)
        self.cut_members = np.array([member for member, _ in self.cuts], dtype=np.intp)
        self._count = count = len(members)
        self.owners = np.concatenate([np.arange(count), self.cut_members])
        self.loaded = np.concatenate([loaded, count + np.arange(len(self.cuts))])
        self.powers = 4 if any(load.last is not None for load in model.loads) else 3
        self._later = {int(each): count + np.flatnonzero(self.cut_members == each) for each in set(self.cut_members)}
        self._whole = np.stack([np.zeros((len(self.owners), 1)), np.ones((len(self.owners), 1))])

    def of(self, member: int) -> list[int]:
        """From end 1 to end 2."""
        return [member, *map(int, self._later.get(member, ()))]

    def bounds(self, values: Values) -> Array:
        """Where each piece starts and stops, (2, pieces, samples). Loads may pass each other between samples."""
        if not self.cuts:
            return self._whole
        at = self.at(values)
        bounds = np.repeat(self._whole, at.shape[1], axis=2)
        for member, later in self._later.items():
            bounds[0, later] = bounds[1, [member, *later[:-1]]] = np.sort(at[later - self._count], axis=0)
        return bounds
