"""The parts of one response's envelope: its extremes at each place, in each combination and stretch of a path."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from betaband.columns import Array, Extreme, Places
from betaband.fe.assembly.extremes import greatest
from betaband.fe.assembly.sparse import Indices
from betaband.fe.elastic.quantities import Gauge


class Governing(NamedTuple):
    value: float
    place: str
    combination: str
    position: int


class Layout:
    """`places` names the columns of the response's array, or those of its parts if it has an `extreme`.

    A response without a gauge is a load factor or a frequency, whose envelope is the least.
    """

    def __init__(self, gauge: Gauge | None, stretches: Mapping[str, Sequence[str]], moving: bool) -> None:
        """`stretches` has the names of those of each combination, and `moving` says that the model has vehicles."""
        self._gauge, self._reduce = gauge, None if gauge is None else gauge.reduce
        self._kind: Extreme = "min" if gauge is None else gauge.kind
        pooled = gauge is None or self._reduce in ("sum", "mean")
        labels = ("",) if gauge is None or pooled else gauge.owners if self._reduce == "none" else gauge.labels
        self.labels = tuple(dict.fromkeys(labels))
        number = {label: place for place, label in enumerate(self.labels)}
        self._groups = np.array([number[label] for label in labels])
        self._order = np.argsort(self._groups, kind="stable")
        self._starts = np.searchsorted(self._groups[self._order], np.arange(len(self.labels)))
        both = self._kind == "signed_max_abs" and (moving or self._reduce == "none")
        self._senses = [np.maximum, np.minimum] if both else [np.minimum if self._kind == "min" else np.maximum]
        self.blocks = {(name, n): each for name, own in stretches.items() for n, each in enumerate(own)}
        names = tuple(
            ", ".join(filter(None, (label, combination, stretch, sense)))
            for (combination, _), stretch in self.blocks.items()
            for sense in (("highest", "lowest") if both else ("",))
            for label in self.labels
        )
        self.extreme = self._kind if len(names) > 1 and self._reduce != "none" else None
        self.places: Places = names if self.extreme else self.labels if self._reduce == "none" else ()
        self.size = len(names)

    def entries(self, parts: Array) -> Array:
        """From a gauge's parts to what is enveloped, both (positions, entries, samples)."""
        if self._gauge is None or self._reduce not in ("sum", "mean"):
            return parts
        return self._gauge.reduced(parts.swapaxes(0, 1))[:, None]

    def take(
        self, seen: dict[tuple[str, int], list[Array]], combination: str, stretch: Indices, entries: Array
    ) -> None:
        """Add some positions, which are sorted by their stretch, to the extremes that have been `seen`."""
        for each in np.unique(stretch).tolist():
            own = entries[slice(*np.searchsorted(stretch, [each, each + 1]))]
            found = [sense.reduce(own, axis=0) for sense in self._senses]
            before = seen.get((combination, each))
            seen[combination, each] = (
                found if before is None else [f(a, b) for f, a, b in zip(self._senses, before, found, strict=True)]
            )

    def response(self, seen: dict[tuple[str, int], list[Array]]) -> tuple[Array, Array]:
        """The response, (samples,) or (places, samples), and its parts, (parts, samples)."""
        merged = len(self.labels) < len(self._groups)
        blocks = np.array(
            [
                sense.reduceat(each[self._order], self._starts) if merged else each
                for key in self.blocks
                for sense, each in zip(self._senses, seen[key], strict=True)
            ]
        )
        parts = blocks.reshape(-1, blocks.shape[-1])
        whole = blocks if self._reduce == "none" else parts
        high, low = whole.max(axis=0), whole.min(axis=0)
        if self._gauge is None:  # Loads that bring no failure at any factor have no finite part to be learnt.
            parts = np.where(parts == np.inf, 2 * np.where(parts < np.inf, parts, 0.0).max(axis=0) + 1, parts)
        return high if self._kind == "max" else low if self._kind == "min" else greatest(high, low), parts

    def governing(self, best: Governing | None, combination: str, positions: Indices, entries: Array) -> Governing:
        """For one sample, the worse of `best` and of these positions."""

        def badness(value: Array) -> Array:
            return value if self._kind == "max" else -value if self._kind == "min" else np.abs(value)

        position, entry = np.unravel_index(np.argmax(badness(entries[..., 0])), entries.shape[:2])
        value = entries[position, entry, 0]
        if best is not None and not badness(value) > badness(np.array(best.value)):
            return best
        return Governing(float(value), self.labels[self._groups[entry]], combination, int(positions[position]))
