"""The properties of sections that are given by their dimensions, as expressions of those."""

from collections.abc import Mapping

from betaband.fe.formulas import formula
from betaband.study.expressions import Expression

POWERS = {"A": 2, "Iz": 4, "Iy": 4, "J": 4, "Wz": 3, "Wy": 3, "Zz": 3, "Zy": 3, "Ay": 2, "Az": 2}  # of length
DIMENSIONS = {
    "i": ("h", "b", "tw", "tf"),
    "box": ("h", "b", "tw", "tf"),
    "tube": ("d", "t"),
    "rectangle": ("h", "b"),
    "circle": ("d",),
}
# The torsion constants are those of thin plates, Bredt's for a box, and Roark's for a rectangle.
_FORMULAS = {
    "i": {
        "A": "2*b*tf + (h - 2*tf)*tw",
        "Iz": "(b*h^3 - (b - tw)*(h - 2*tf)^3) / 12",
        "Iy": "(2*tf*b^3 + (h - 2*tf)*tw^3) / 12",
        "J": "(2*b*tf^3 + (h - 2*tf)*tw^3) / 3",
        "Zz": "b*tf*(h - tf) + tw*(h - 2*tf)^2 / 4",
        "Zy": "tf*b^2 / 2 + (h - 2*tf)*tw^2 / 4",
        "Ay": "h*tw",
        "Az": "5/3*b*tf",
    },
    "box": {
        "A": "b*h - (b - 2*tw)*(h - 2*tf)",
        "Iz": "(b*h^3 - (b - 2*tw)*(h - 2*tf)^3) / 12",
        "Iy": "(h*b^3 - (h - 2*tf)*(b - 2*tw)^3) / 12",
        "J": "2*((b - tw)*(h - tf))^2 / ((b - tw)/tf + (h - tf)/tw)",
        "Zz": "(b*h^2 - (b - 2*tw)*(h - 2*tf)^2) / 4",
        "Zy": "(h*b^2 - (h - 2*tf)*(b - 2*tw)^2) / 4",
        "Ay": "2*h*tw",
        "Az": "2*b*tf",
    },
    "tube": {
        "A": "pi*t*(d - t)",
        "Iz": "pi/64*(d^4 - (d - 2*t)^4)",
        "J": "pi/32*(d^4 - (d - 2*t)^4)",
        "Zz": "(d^3 - (d - 2*t)^3) / 6",
        "Ay": "pi/2*t*(d - t)",
    },
    "rectangle": {
        "A": "b*h",
        "Iz": "b*h^3 / 12",
        "Iy": "h*b^3 / 12",
        "J": "max(b, h)*min(b, h)^3*(1/3 - 0.21*min(b/h, h/b)*(1 - min(b/h, h/b)^4 / 12))",
        "Zz": "b*h^2 / 4",
        "Zy": "h*b^2 / 4",
        "Ay": "5/6*b*h",
    },
    "circle": {"A": "pi/4*d^2", "Iz": "pi/64*d^4", "J": "pi/32*d^4", "Zz": "d^3 / 6", "Ay": "0.9*pi/4*d^2"},
}
_GAPS = {"i": ("h - 2*tf", "b - tw"), "box": ("h - 2*tf", "b - 2*tw"), "tube": ("d - 2*t",)}


def lengths(shape: str, sizes: Mapping[str, Expression]) -> dict[str, Expression]:
    """What must be positive for the shape to exist: its dimensions, and the room between its plates."""
    return {text: formula(text, **sizes) for text in (*DIMENSIONS[shape], *_GAPS.get(shape, ()))}


def of_plates(shape: str, sizes: Mapping[str, Expression]) -> dict[str, Expression]:
    found = {key: formula(text, **sizes) for key, text in _FORMULAS[shape].items()}
    depth = sizes["h"] if "h" in sizes else sizes["d"]
    found["Wz"] = formula("2*I / h", I=found["Iz"], h=depth)
    if "b" in sizes and (shape == "i" or sizes["b"] != depth or sizes.get("tw") != sizes.get("tf")):
        found["Wy"] = formula("2*I / b", I=found["Iy"], b=sizes["b"])
        return {"Az": found["Ay"]} | found
    return found | {"Iy": found["Iz"], "Wy": found["Wz"], "Zy": found["Zz"], "Az": found["Ay"]}
