"""Where runs failed, so that the responses are unknown.

Solvers mostly fail beyond some extreme. So a few planes separate the failed runs from the sound ones, each a linear
support vector machine with a hard margin. It is solved as the shortest line between two convex hulls, which also tells
when no plane exists. A failed run that lies among sound ones is isolated, and claims the points nearest to it.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from betaband.columns import Array
from betaband.surrogates.regression import heights, squared_distances
from betaband.surrogates.scales import InputScale

MOST_PLANES = 12
MOST_TRIES = 300  # of failed runs that no plane accounts for yet


@dataclass(frozen=True)
class FailedRegion:
    scale: InputScale
    planes: Array  # a row each: slopes, then an offset; 0 at the last sound run and 1 at the first failed one
    isolated: Array  # failed runs that no plane separates from the sound ones
    sound: Array

    def position(self, x: Array) -> Array:
        """Above one half a point is unknown. Between 0 and 1, a further run could move the border across it."""
        z, position = self.scale(x), np.zeros(len(x))
        if len(self.planes):
            position = heights(self.planes, z).max(axis=0)
        if len(self.isolated):
            claimed = squared_distances(z, self.isolated).min(axis=1) <= squared_distances(z, self.sound).min(axis=1)
            position[claimed] = np.maximum(position[claimed], 1)
        return position


def failed_region(scale: InputScale, failed: Array, sound: Array) -> FailedRegion:
    failed, sound = scale(failed), scale(sound)
    groups: list[list[int]] = []
    planes, tries = np.empty((0, failed.shape[1] + 1)), 0
    for index in np.argsort(np.linalg.norm(failed, axis=1), kind="stable"):
        if tries == MOST_TRIES or np.any(heights(planes, failed[[index]]) >= 1):
            continue
        tries += 1
        nearest_first = np.argsort(-heights(planes, failed[[index]])[:, 0], kind="stable")
        for group in nearest_first[:3]:
            if (plane := _separating_plane(failed[[*groups[group], index]], sound)) is not None:
                groups[group].append(index)
                planes[group] = plane
                break
        else:
            if len(groups) < MOST_PLANES and (plane := _separating_plane(failed[[index]], sound)) is not None:
                groups.append([index])
                planes = np.vstack([planes, plane])
    isolated = failed[~np.any(heights(planes, failed) > 0.5, axis=0)]
    return FailedRegion(scale, planes, isolated, sound if len(isolated) else sound[:0])


def _separating_plane(failed: Array, sound: Array) -> Array | None:
    """The plane of widest margin, normal to the shortest line between the two convex hulls; None if they meet."""
    is_failed = np.arange(len(failed) + len(sound)) < len(failed)
    signed = np.vstack([failed, -sound]).T
    try:  # the last two rows make each hull's weights sum to one
        weights, _ = scipy.optimize.nnls(
            np.vstack([signed, 100.0 * is_failed, 100.0 * ~is_failed]), np.append(np.zeros(len(signed)), [100, 100])
        )
    except RuntimeError:
        return None
    normal = signed @ weights
    last, first = (sound @ normal).max(), (failed @ normal).min()
    return np.append(normal, -last) / (first - last) if first - last > 1e-6 * np.linalg.norm(normal) > 1e-13 else None
