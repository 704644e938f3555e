"""A trained surrogate as one JSON file. Loading it builds only the classes listed here, and runs no stored code."""

import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from betaband.atomic import write_json
from betaband.errors import InputError
from betaband.surrogates.base import Surrogate
from betaband.surrogates.failures import FailedRegion
from betaband.surrogates.fit import Fit
from betaband.surrogates.learned import Learned
from betaband.surrogates.network import Network
from betaband.surrogates.polynomial import Basis, Polynomial
from betaband.surrogates.process import Process
from betaband.surrogates.scales import InputScale, ResponseScale

FORMAT = 1
_PARTS: dict[str, Any] = {
    part.__name__: part
    for part in (Learned, Fit, FailedRegion, InputScale, ResponseScale, Network, Polynomial, Basis, Process)
}


def save(surrogate: Surrogate, path: Path) -> None:
    write_json(path, {"format": FORMAT, "surrogate": _encode(surrogate)})


def load(path: Path) -> Learned:
    try:
        content = json.loads(path.read_bytes())
        if content["format"] != FORMAT:
            raise InputError(f"{path} has format {content['format']}, and this betaband reads format {FORMAT}.")
        return Learned(**_decode(content["surrogate"]["Learned"]))
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} cannot be read as a surrogate ({error}). Run its study again.") from None


def _encode(value: Any) -> Any:
    """Every container becomes an object with one key, its kind, so that no response's name can pass for a kind."""
    if type(value).__name__ in _PARTS:
        return {type(value).__name__: _encode({field.name: getattr(value, field.name) for field in fields(value)})}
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
    return _PARTS[kind](**_decode(content))
