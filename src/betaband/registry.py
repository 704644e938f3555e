"""Names that a study may use, each bound to a class that is imported only when it is asked for."""

from importlib import import_module
from typing import Generic, TypeVar

T = TypeVar("T")


class Registry(Generic[T]):
    """`entries` maps a name to "module:Class"; `key` is the study key that holds the name."""

    def __init__(self, key: str, entries: dict[str, str], entry_points: str | None = None) -> None:
        self.key = key
        self.built_in = entries
        self._group = entry_points

    def entries(self) -> dict[str, str]:
        """The built-in entries and those of installed plug-ins."""
        if self._group is None:
            return self.built_in
        from importlib.metadata import entry_points

        return {point.name: point.value for point in entry_points(group=self._group)} | self.built_in

    def __contains__(self, name: object) -> bool:
        return name in self.built_in or name in self.entries()

    def __getitem__(self, name: str) -> type[T]:
        module, _, attribute = (self.built_in.get(name) or self.entries()[name]).partition(":")
        found: type[T] = getattr(import_module(module), attribute)
        return found
