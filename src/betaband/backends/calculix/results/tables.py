"""What the result files have in common: tables of values by node or element, read from the disk only when asked for."""

import mmap
from pathlib import Path
from typing import NamedTuple

import numpy as np

from betaband.backends.base import NotKept
from betaband.backends.calculix.deck.mesh import Numbers
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array

Content = bytes | mmap.mmap


class Table(NamedTuple):
    """A row for each node or integration point. Stresses are in the order xx, yy, zz, xy, xz, yz."""

    numbers: Numbers
    values: Array


def open_results(path: Path) -> Content:
    """Raises NotKept if there is no such file."""
    try:
        with path.open("rb") as file:
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if path.stat().st_size else b""
    except FileNotFoundError:
        raise NotKept(f"{path.suffix} file") from None


def rows_of(numbers: Numbers, wanted: Numbers, what: str) -> Numbers:
    """Where each of `wanted` stands in `numbers`. Raises NotKept if one is missing."""
    if not len(numbers) and wanted.size:
        raise NotKept(f"{what} {wanted.flat[0]}")
    keys = wanted.astype(numbers.dtype)
    rows = np.searchsorted(numbers, keys).clip(max=len(numbers) - 1)
    if (numbers[rows] != wanted).any():  # they are nearly always in order
        order = np.argsort(numbers, kind="stable")
        rows = order[np.searchsorted(numbers, keys, sorter=order).clip(max=len(numbers) - 1)]
    if len(missing := wanted[numbers[rows] != wanted]):
        raise NotKept(f"{what} {missing[0]}")
    return rows


def finite(values: Array, what: str) -> Array:
    if not np.isfinite(values).all():
        raise RunFailed(f"the {what} is NaN or infinite")
    return values
