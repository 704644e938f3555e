"""An order of the nodes that keeps the stiffness matrix in a narrow band, however they were numbered."""

from itertools import permutations

import numpy as np
import scipy

from betaband.columns import Array, Mask
from betaband.fe.assembly.sparse import Indices

_TOO_FEW_TO_MATTER = 8


def narrow_order(ends: Indices, held: Mask, coordinates: Array) -> Indices:
    """The best of the given order, reverse Cuthill-McKee, and sweeps along the axes.

    A sweep goes through a building floor by floor, where Cuthill-McKee cuts across it on a wider diagonal. `held` marks
    the nodes that cannot move, and `coordinates`, (nodes, 3), is NaN where it depends on the sample.
    """
    count = len(held)
    links = ends[~held[ends].any(axis=1)]
    orders = [np.arange(count)]
    if count > _TOO_FEW_TO_MATTER and len(links):
        graph = scipy.sparse.csr_array((np.ones(len(links)), tuple(links.T.astype(np.int32))), (count, count))
        orders.append(scipy.sparse.csgraph.reverse_cuthill_mckee(graph + graph.T, symmetric_mode=True))
        orders += [np.lexsort(coordinates.T[list(axes)]) for axes in permutations(range(3))]

    def width(order: Indices) -> int:
        place = np.empty(count, dtype=np.intp)
        place[order] = np.cumsum(~held[order])
        return int(np.abs(place[links[:, 0]] - place[links[:, 1]]).max(initial=0))

    # Supports come last: hinges form near them, and a load late in the order spares most of a forward substitution.
    order = min(orders, key=width)
    return order[::-1] if held[order[: count // 2]].sum() > held[order[count // 2 :]].sum() else order
