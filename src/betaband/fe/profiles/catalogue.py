"""Rolled and hollow sections by name."""

import csv
import re
from difflib import get_close_matches
from functools import cache
from math import log, pi
from pathlib import Path

from betaband.fe.profiles.plates import DIMENSIONS, POWERS, of_plates
from betaband.study.expressions import Expression

_MILLIMETRES = {"m": 1000.0, "mm": 1.0, "in": 25.4}
_NUMBER = re.compile(r"(?:(\d+)-)?(\d+)/([1-9]\d*)|(\d*\.?\d+)")
_HOLLOW = {"CHS": "CHS168.3x5", "RHS": "RHS200x100x8", "SHS": "SHS100x5"}
# Of the corner that a quarter circle of unit radius leaves of its square: the area, the distance of its centroid from
# the straight sides, and its own second moment.
_CORNER = 1 - pi / 4
_CENTROID = (10 - 3 * pi) / (12 - 3 * pi)
_OWN = 1 - 5 * pi / 16 - _CORNER * _CENTROID**2

Key = tuple[str, tuple[float, ...]]


@cache
def named(name: str, unit: str) -> dict[str, Expression]:
    """Raises LookupError with a message for the user."""
    family, numbers = key = _key(name)
    if family in _HOLLOW:
        found, own = _hollow(name, family, numbers), "mm"
    elif key in _table():
        row = _table()[key][1]
        found, own = (_rolled(**row), "mm") if "r" in row else (row, "in")
    else:
        raise LookupError(
            f"unknown profile '{name}'. The nearest are {', '.join(_nearest(key))}. "
            "For any other, give its plates, as in {shape: i, h: 0.3, b: 0.15, tw: 0.007, tf: 0.011}."
        )
    scale = _MILLIMETRES[own] / _MILLIMETRES[unit]
    return {each: Expression(found[each] * scale**power) for each, power in POWERS.items()}


def _key(name: str) -> Key:
    """The letters and the numbers, wherever they stand: HE 200 B is HEB200, and 1/4 is .25."""
    numbers = [
        float(plain) if plain else int(whole or 0) + int(above) / int(below)
        for whole, above, below, plain in _NUMBER.findall(name)
    ]
    return re.sub("[^A-WYZ]", "", name.upper()), tuple(numbers)


@cache
def _table() -> dict[Key, tuple[str, dict[str, float]]]:
    table = {}
    for file in ("european.csv", "aisc.csv"):
        for row in csv.DictReader((Path(__file__).parent / file).read_text("utf-8").splitlines()):
            name = row.pop("name")
            table[_key(name)] = name, {key: float(value) for key, value in row.items()}
    return table


def _nearest(key: Key) -> list[str]:
    families = sorted({family for family, _ in _table()} | set(_HOLLOW))
    alike = [key[0]] if key[0] in families else get_close_matches(key[0], families, 2, 0.3) or ["IPE", "W"]

    def distance(other: Key) -> float:
        ratios = (abs(log((a or 1) / b)) for a, b in zip(key[1], other[1], strict=False))
        return sum(ratio / (place + 1) ** 2 for place, ratio in enumerate(ratios)) + abs(len(key[1]) - len(other[1]))

    nearest = sorted((each for each in _table() if each[0] in alike), key=distance)[:4]
    return [*(_table()[each][0] for each in nearest), *(_HOLLOW[each] for each in alike if each in _HOLLOW)]


def _plain(shape: str, *sizes: float) -> dict[str, float]:
    given = dict(zip(DIMENSIONS[shape], map(Expression, sizes), strict=True))
    return {key: float(value({})) for key, value in of_plates(shape, given).items()}


def _add_corners(found: dict[str, float], radius: float, y: float, z: float, sign: int) -> None:
    """Add four corners, or take them away, whose centroids are at (y, z) and its mirror images."""
    area = 4 * sign * _CORNER * radius**2
    found["A"] += area
    for axis, arm in (("z", y), ("y", z)):
        found[f"I{axis}"] += area * arm**2 + 4 * sign * _OWN * radius**4
        found[f"Z{axis}"] += area * arm


def _rolled(h: float, b: float, tw: float, tf: float, r: float) -> dict[str, float]:
    """With its root fillets. J is by El Darwish and Johnston, as in the mills' tables."""
    found = _plain("i", h, b, tw, tf)
    _add_corners(found, r, h / 2 - tf - _CENTROID * r, tw / 2 + _CENTROID * r, 1)
    bulb = ((r + tw / 2) ** 2 + (r + tf) ** 2 - r**2) / (2 * r + tf)
    found["J"] += 2 * tw / tf * (0.145 + 0.1 * r / tf) * bulb**4 - 0.42 * tf**4
    return found | {"Wz": 2 * found["Iz"] / h, "Wy": 2 * found["Iy"] / b}


def _hollow(name: str, family: str, sizes: tuple[float, ...]) -> dict[str, float]:
    """Hot finished, of any size in mm. EN 10210-2 rounds the corners by 1.5 t outside and t inside."""
    if family == "SHS" and len(sizes) == 2:
        sizes = (sizes[0], *sizes)
    if len(sizes) != (2 if family == "CHS" else 3) or not 0 < (2 if family == "CHS" else 4) * sizes[-1] < min(
        sizes[:-1]
    ):
        raise LookupError(f"unknown profile '{name}'. Give the outer size and the wall in mm, as in {_HOLLOW[family]}.")
    if family == "CHS":
        return _plain("tube", *sizes)
    (b, h), t = sorted(sizes[:2]), sizes[2]
    found = _plain("box", h, b, t, t)
    for radius, inset, sign in ((1.5 * t, 1.5 * t * _CENTROID, -1), (t, t + t * _CENTROID, 1)):
        _add_corners(found, radius, h / 2 - inset, b / 2 - inset, sign)
    perimeter = 2 * (b + h - 2 * t) - 2.5 * t * (4 - pi)
    enclosed = (b - t) * (h - t) - (1.25 * t) ** 2 * (4 - pi)
    found["J"] = t**3 * perimeter / 3 + 4 * enclosed**2 * t / perimeter
    return found | {"Wz": 2 * found["Iz"] / h, "Wy": 2 * found["Iy"] / b}
