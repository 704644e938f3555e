"""A trained surrogate as one JSON file. Loading builds only the parts in `stored_names`, and runs no code."""

import base64
import json
from pathlib import Path
from typing import Any

import numpy as np

from betaband.atomic import write_json
from betaband.errors import InputError
from betaband.surrogates.base import Surrogate
from betaband.surrogates.stored_names import PARTS

FORMAT = 3
"""The newest. Format 2 added arrays, extremes, regimes and noise, and this adds coarse models."""
PACKED_FROM = 10_000  # numbers in an array of a part of format 2, from which it is stored as bytes
_STORED_NAMES = {part.kind: name for name, part in PARTS.items()}


def save(surrogate: Surrogate, path: Path) -> None:
    formats = {1}
    content = _encode(surrogate, formats)
    write_json(path, {"format": max(formats), "surrogate": content})


def load(path: Path) -> Surrogate:
    try:
        content = json.loads(path.read_bytes())
        if content["format"] not in range(1, FORMAT + 1):
            raise InputError(
                f"{path} has format {content['format']}, and this betaband reads format {FORMAT} at most. Upgrade it."
            )
        return _build("Learned", content["surrogate"]["Learned"])
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} cannot be read as a surrogate ({error}). Run its study again.") from None


def _encode(value: Any, formats: set[int], packing: bool = False) -> Any:
    """Every container becomes an object with one key, its kind, so that no response's name can pass for a kind.

    `formats` collects those that the parts need.
    """
    if name := _STORED_NAMES.get(type(value)):
        part = PARTS[name]
        fields = {stored: getattr(value, attribute) for stored, attribute in part.attributes.items()}
        fields = {stored: item for stored, item in fields.items() if stored not in part.added or item}
        formats.add(2 if fields.keys() & set(part.added) else part.since)
        return {name: _encode(fields, formats, packing or part.since > 1)}
    if isinstance(value, np.ndarray):
        if packing and value.size >= PACKED_FROM and value.dtype.kind == "f":
            return {"doubles": [value.shape, base64.b64encode(value.astype("<f8").tobytes()).decode()]}
        return {"array": value.tolist()}
    if isinstance(value, dict):
        return {"map": {key: _encode(item, formats, packing) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return {"tuple": [_encode(item, formats, packing) for item in value]}
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        return np.array(content)
    if kind == "doubles":
        return np.frombuffer(base64.b64decode(content[1]), "<f8").reshape(content[0])
    if kind == "map":
        return {key: _decode(item) for key, item in content.items()}
    if kind == "tuple":
        return tuple(map(_decode, content))
    return _build(kind, content)


def _build(name: str, content: Any) -> Any:
    part = PARTS[name]
    return part.kind(**{part.attributes[stored]: value for stored, value in _decode(content).items()})
