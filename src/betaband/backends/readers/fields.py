"""A field of any mesh file that meshio reads."""

import io
from contextlib import redirect_stderr, redirect_stdout
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from betaband.columns import Array, Places
from betaband.errors import AnalysisError, suggest

if TYPE_CHECKING:
    from meshio import Mesh


def read_mesh(path: Path) -> "Mesh":
    """Of a series in time, the last state. Raises ValueError. Several responses of one run share one reading."""
    status = path.stat()
    return _read(path, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=1)
def _read(path: Path, size: int, changed: int) -> "Mesh":
    import meshio

    said, suffix = io.StringIO(), path.suffix.lower()
    try:
        with redirect_stdout(said), redirect_stderr(said):
            if suffix in (".xdmf", ".xmf") and b'"Temporal"' in path.read_bytes():
                return _last_of_xdmf(path)
            if suffix in (".e", ".exo", ".ex2"):
                return _last_of_exodus(path)
            return _last_of_med(path) if suffix in (".med", ".rmed") else meshio.read(path)
    except ImportError as error:
        raise AnalysisError(f"Reading {path.name} needs {error.name}. Run pip install 'betaband[meshes]'.") from None
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:  # meshio exits on a bad file, and lets its parsers' errors through
        fault = " ".join(said.getvalue().split()) if isinstance(error, SystemExit) else repr(error)
        raise ValueError(f"meshio finds no mesh ({fault[:200]})") from None


def _last_of_xdmf(path: Path) -> "Mesh":
    import meshio

    with meshio.xdmf.TimeSeriesReader(path) as series:
        points, cells = series.read_points_cells()
        _, at_points, in_cells = series.read_data(series.num_steps - 1)
    return meshio.Mesh(points, cells, at_points, in_cells)


def _last_of_exodus(path: Path) -> "Mesh":
    """meshio takes the first state, which is as a rule the unloaded one. So it is given a file with the last alone."""
    from tempfile import TemporaryDirectory

    import meshio
    import netCDF4

    with netCDF4.Dataset(path) as whole:
        if len(whole.dimensions.get("time_step", ())) <= 1:
            return meshio.read(path, "exodus")
        whole.set_auto_chartostring(False)
        with TemporaryDirectory() as scratch:
            with netCDF4.Dataset(short := Path(scratch, "last.e"), "w") as last:
                for name, dimension in whole.dimensions.items():
                    last.createDimension(name, 1 if name == "time_step" else len(dimension))
                for name, variable in whole.variables.items():
                    copy = last.createVariable(name, variable.datatype, variable.dimensions)
                    copy.setncatts({key: variable.getncattr(key) for key in variable.ncattrs() if key[0] != "_"})
                    copy[...] = variable[-1:] if variable.dimensions[:1] == ("time_step",) else variable[...]
            return meshio.read(short, "exodus")


def _last_of_med(path: Path) -> "Mesh":
    """meshio names each state of a field as in 'DEPL[2] - 0.5'. The last is given the bare name too."""
    import meshio

    mesh = meshio.read(path, "med")
    fields: Any
    for fields in (mesh.point_data, mesh.cell_data):
        for name in [name for name in fields if "] - " in name]:
            fields[name.rpartition("[")[0]] = fields[name]
    return mesh


def field_values(mesh: "Mesh", name: str, component: int | None) -> tuple[Array, Places]:
    """One component at every point, or in every cell. Raises ValueError."""
    if name in mesh.point_data:
        kind, blocks = "point", [mesh.point_data[name]]
    elif name in mesh.cell_data:
        kind, blocks = "cell", mesh.cell_data[name]
    else:
        known = [*mesh.point_data, *mesh.cell_data]
        raise ValueError(f"there is no field '{name}'. {suggest(name, known) if known else 'It has no fields'}")
    columns, labels = [], []
    for number, block in enumerate(blocks):
        if block is None:  # MED has no values for the cells of a kind that the field does not cover
            labels.append((len(mesh.cells[number]), 0))
            continue
        # MED gives a cell's values at each of its nodes or integration points; any other third axis is a tensor's.
        values = np.ma.filled(block, np.nan) if np.ma.isMaskedArray(block) else np.asarray(block)
        is_within = kind == "cell" and values.ndim == 3 and hasattr(mesh, "cell_tags")
        within = values.shape[1] if is_within else 1
        values = values.reshape(len(values) * within, -1) if len(values) else np.empty((0, (component or 0) + 1))
        count = values.shape[1]
        if (component is None and count > 1) or (component or 0) >= count:
            raise ValueError(f"the field '{name}' has {count} component(s). Give `component`, from 0 to {count - 1}")
        columns.append(values[:, component or 0])
        labels.append((len(values) // within, within))
    return np.concatenate(columns, dtype=float), _places(kind, tuple(labels))


@lru_cache(maxsize=4)
def _places(kind: str, blocks: tuple[tuple[int, int], ...]) -> Places:
    """Numbered from 0, as ParaView does. Each block has a count, and the number of values in each of those."""
    names: list[str] = []
    first = 0
    for count, within in blocks:
        numbers = range(first, first := first + count)
        if within == 1:
            names += [f"{kind} {number}" for number in numbers]
        else:
            names += [f"{kind} {number} value {each}" for number in numbers for each in range(within)]
    return tuple(names)
