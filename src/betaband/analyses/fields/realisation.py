"""The critical realisation, which is each field at the most probable point, for a VTU file."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from betaband.atomic import replacing
from betaband.uncertainty.field import Field


def on_the_mesh(fields: Mapping[str, Field], point: Mapping[str, float]) -> dict[str, dict[str, float]]:
    """Return the values of the fields over members or elements, by the names of those."""
    return {
        name: {field.sites.name(index): value for index, value in enumerate(field.values(point)[0].tolist())}
        for name, field in fields.items()
        if field.sites.names
    }


def write_points(fields: Mapping[str, Field], point: Mapping[str, float], path: Path) -> None:
    """Write fields that have points of their own as vertices. Each is NaN at the points that only others have."""
    import meshio

    own = [np.pad(each.sites.points, [(0, 0), (0, 3 - each.sites.points.shape[1])]) for each in fields.values()]
    is_shared = all(np.array_equal(each, own[0]) for each in own)
    points, start, data = own[0] if is_shared else np.concatenate(own), 0, {}
    for name, field in fields.items():
        data[name] = np.full(len(points), np.nan)
        data[name][start : start + len(field.sites)] = field.values(point)[0]
        start += 0 if is_shared else len(field.sites)
    with replacing(path) as draft:
        meshio.write(draft, meshio.Mesh(points, [("vertex", np.arange(len(points))[:, None])], data), file_format="vtu")
