"""Profiles against the mills' and the AISC's printed tables, and plates against integration over a grid."""

import numpy as np
import pytest
from pytest import approx

from betaband.fe.profiles.catalogue import named
from betaband.fe.profiles.plates import of_plates
from betaband.study.expressions import Expression

CM = {"A": 1e2, "I": 1e4, "J": 1e4, "W": 1e3, "Z": 1e3}


@pytest.mark.parametrize(
    "name, printed",
    [
        ("ipe 300", {"A": 53.81, "Iz": 8356, "Iy": 603.8, "Wz": 557.1, "Zz": 628.4, "Zy": 125.2, "J": 20.12}),
        ("HE200B", {"A": 78.08, "Iz": 5696, "Iy": 2003, "Wy": 200.3, "Zz": 642.5, "Zy": 305.8, "J": 59.28}),
        ("SHS 100x100x5", {"A": 18.7, "Iz": 279, "Iy": 279, "Zz": 66.4, "J": 439}),
        ("RHS200x100x8", {"A": 44.8, "Iz": 2234, "Iy": 739, "Zz": 282, "Zy": 172, "J": 1804}),
        ("CHS168.3x5", {"A": 25.7, "Iz": 856, "Wz": 102, "Zz": 133, "J": 1712}),
    ],
)
def test_european_profiles(name, printed):
    found = named(name, "mm")
    assert {key: found[key].constant / CM[key[0]] for key in printed} == approx(printed, rel=4e-3)


def test_aisc_shapes_in_any_unit_and_spelling():
    assert [named("w12x26", "in")[key].constant for key in ("A", "Iz", "Iy", "Zz")] == [7.65, 204, 17.3, 37.2]
    assert named("W 12 X 26", "m")["Iz"].constant == approx(204 * 0.0254**4)
    assert named("HSS6x6x1/4", "in")["A"] == named("hss 6x6x.25", "in")["A"] == Expression(5.24)


@pytest.mark.parametrize(
    "shape, sizes, inside",
    [
        ("i", {"h": 1, "b": 0.5, "tw": 0.04, "tf": 0.1}, lambda y, z: (z < 0.02) | (y > 0.4)),
        ("box", {"h": 1, "b": 0.5, "tw": 0.04, "tf": 0.1}, lambda y, z: (z > 0.21) | (y > 0.4)),
        ("rectangle", {"h": 1, "b": 0.5}, lambda y, z: y > 0),
        ("tube", {"d": 1, "t": 0.1}, lambda y, z: abs(np.hypot(y, z) - 0.45) < 0.05),
        ("circle", {"d": 1}, lambda y, z: np.hypot(y, z) < 0.5),
    ],
)
def test_plates(shape, sizes, inside):
    width = sizes.get("b", 1)
    y, z = np.meshgrid(np.arange(5e-4, 0.5, 1e-3), np.arange(5e-4, width / 2, 1e-3))
    area = 4e-6 * inside(y, z)
    expected = {"A": 1, "Iz": y * y, "Iy": z * z, "Zz": y, "Zy": z, "Wz": 2 * y * y, "Wy": 2 * z * z / width}
    found = of_plates(shape, {key: Expression(f"{value} * s") for key, value in sizes.items()})
    assert {key: found[key]({"s": 1}) for key in expected} == approx(
        {k: (area * v).sum() for k, v in expected.items()}, rel=1e-3
    )


def test_a_corroding_girder_under_its_own_weight(frames):
    profile = {"shape": "i", "h": 1, "b": "2 * half", "tw": 0.01, "tf": "tf"}
    model = frames.line(supports={0: "pinned", 1: ["uy"]}, loads=[{"members": "all", "weight": [0, -78.5]}])
    model |= {
        "sections": {"s": {"type": "beam", "E": 2e8, "profile": profile}},
        "let": {"tf": "0.02 - loss", "half": 0.2},
    }
    runs = frames.runs(model, ["Mz 1"], loss=[0, 0.01, 0.021])
    assert runs.responses["Mz 1"][:2] == approx(78.5 * np.array([0.0256, 0.0178]) * 36 / 8)
    assert list(runs.failures) == [2] and "of member 1 is not positive" in runs.failures[2]


def test_a_stated_property_wins_and_shear_areas_come_only_on_request(frames):
    model = frames.line(length=2, supports={0: "fixed"}, loads=[{"node": 1, "fy": 1}], unit="m")
    section = {"type": "beam", "E": 2e8, "G": 8e7, "profile": "IPE300", "Iz": 1e-4}
    assert frames.solve(model | {"sections": {"s": section}}, "uy 1") == approx([8 / 6e4])
    sheared = model | {"sections": {"s": section | {"shear": True}}}
    assert frames.solve(sheared, "uy 1") == approx([8 / 6e4 + 2 / (8e7 * 0.3 * 0.0071)])
