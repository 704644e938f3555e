"""A trained surrogate as one JSON file. Loading builds only the parts in `stored_names`, and runs no code."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from betaband.atomic import write_json
from betaband.errors import InputError
from betaband.surrogates.base import Surrogate
from betaband.surrogates.stored_names import PARTS

FORMAT = 1
_STORED_NAMES = {part.kind: name for name, part in PARTS.items()}


def save(surrogate: Surrogate, path: Path) -> None:
    write_json(path, {"format": FORMAT, "surrogate": _encode(surrogate)})


def load(path: Path) -> Surrogate:
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != FORMAT:
            raise InputError(f"{path} has format {content['format']}, and this betaband reads format {FORMAT}.")
        return _build("Learned", content["surrogate"]["Learned"])
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} cannot be read as a surrogate ({error}). Run its study again.") from None


def _encode(value: Any) -> Any:
    """Every container becomes an object with one key, its kind, so that no response's name can pass for a kind."""
    if name := _STORED_NAMES.get(type(value)):
        attributes = PARTS[name].attributes
        return {name: _encode({stored: getattr(value, attribute) for stored, attribute in attributes.items()})}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if isinstance(value, dict):
        return {"map": {key: _encode(item) for key, item in value.items()}}
    if isinstance(value, list | tuple):
        return {"tuple": [_encode(item) for item in value]}
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        return np.array(content)
    if kind == "map":
        return {key: _decode(item) for key, item in content.items()}
    if kind == "tuple":
        return tuple(map(_decode, content))
    return _build(kind, content)


def _build(name: str, content: Any) -> Any:
    part = PARTS[name]
    return part.kind(**{part.attributes[stored]: value for stored, value in _decode(content).items()})
