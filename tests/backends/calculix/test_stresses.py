"""Stresses at surfaces and section forces, against beam theory and statics."""

import math

import numpy as np
import pytest

from betaband.backends.calculix.mechanics import stresses

WEAK, STRONG, AREA = 12 * 6**2 / 6, 6 * 12**2 / 6, 72  # the section moduli of the default section
OUTPUT_CARDS = ["", "*EL FILE, OUTPUT=2D\nS", "*EL FILE, SECTION FORCES\nS", "*ELEMENT OUTPUT, FREQUENCY=0\nE"]
TIP_LOAD = "*CLOAD\nTIP, 1, 500\nTIP, 2, 40\nTIP, 3, -30"
FORCES = [f"{name} node=ROOT" for name in ("N", "Vy", "Vz", "T", "My", "Mz")]


@pytest.mark.parametrize("cards", OUTPUT_CARDS)
def test_a_beam_is_read_at_its_corners_whatever_the_deck_asks_for(ccx, decks, cards):
    found = ccx(
        decks.beam() + decks.step(f"{TIP_LOAD}\n{cards}"),
        "sxx node=ROOT",
        "sxx member=PART reduce=min",
        "sxx member=1 reduce=mean",
        "s1 node=ROOT reduce=max",
        "s3 member=all reduce=min",
        "mises member=1",
    )
    axial, bending = 500 / AREA, 30 * 120 / WEAK + 40 * 120 / STRONG
    high, low = axial + bending, axial - bending
    assert found == pytest.approx([high, low, axial, high, low, high], rel=2e-3)


@pytest.mark.parametrize(
    ("kind", "section", "modulus", "rel"),
    [
        ("B32R", "PIPE\n5, 1", math.pi * (5**4 - 4**4) / 4 / 5, 0.006),
        ("B32", "CIRC\n10, 10", math.pi * 10**3 / 32, 0.01),
        ("B32R", "CIRC\n10, 10", math.pi * 10**3 / 32, 0.025),  # its section has 2% too little inertia
    ],
)
@pytest.mark.parametrize("angle", [0, 0.4, math.pi / 4])
def test_a_round_section_is_read_on_its_circle(ccx, decks, kind, section, modulus, rel, angle):
    load = f"*CLOAD\nTIP, 2, {30 * math.cos(angle):.9f}\nTIP, 3, {30 * math.sin(angle):.9f}"
    runs = ccx.runs(decks.beam(kind, section) + decks.step(load), y="sxx node=ROOT reduce=min")
    assert runs.responses["y"][0] == pytest.approx(-30 * 120 / modulus, rel=rel)
    place = runs.places["y"][runs.parts["y"].values.argmin()]
    assert float(place.split()[-2]) == pytest.approx(math.degrees(angle), abs=6)


@pytest.mark.parametrize(("kind", "rel"), [("S8R", 0.005), ("S8", 0.02), ("S6", 0.03), ("S4", 0.05)])
def test_a_shell_is_read_at_its_top_and_bottom(ccx, decks, kind, rel):
    text = decks.slab(kind, 12) + decks.step("*DLOAD\nPART, GRAV, 1e6, 0, 0, -1\n*EL FILE, OUTPUT=2D\nS")
    runs = ccx.runs(text, y="sxx node=ROOT reduce=none", z="mises member=PART")
    stress = decks.DENSITY * 1e6 * AREA * 120**2 / 2 / WEAK * (1 - (kind == "S4") / 12)  # S4 is constant along itself
    expected = [stress if place.endswith("top") else -stress for place in runs.places["y"]]
    assert runs.responses["y"][0] == pytest.approx(expected, rel=rel)
    assert runs.responses["z"][0] == pytest.approx(stress, rel=rel)


def test_integration_points_lie_inside_the_surface(ccx, decks):
    text = decks.slab("S8R") + decks.step("*BOUNDARY\nTIP, 5, 5, 0.01")
    surface = decks.E * 0.01 / 120 * 3
    found = ccx(text, "sxx member=2 reduce=max", "sxx member=2 reduce=max at=integration_points")
    assert found == pytest.approx([surface, surface / 3**0.5], rel=1e-3)


def test_each_layer_of_a_composite_has_its_own_surfaces(ccx, decks):
    material = f"{decks.STEEL}*MATERIAL, NAME=SOFT\n*ELASTIC\n{decks.E / 10}, 0\n"
    section = "*SHELL SECTION, ELSET=PART, COMPOSITE\n1, , SOFT\n4, , STEEL\n1, , SOFT"
    runs = ccx.runs(
        decks.slab("S8R", 6, section, material) + decks.step("*BOUNDARY\nTIP, 1, 1, 0.12"),
        y="sxx member=3 reduce=none",
    )
    expected = [decks.E / (1e3 if "layer 2" in place else 1e4) for place in runs.places["y"]]
    assert len(expected) == 8 * 3 * 2 and runs.responses["y"][0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("kind", ["CPS4", "CPS8R", "CPE6", "CPE3", "C3D10", "C3D15", "C3D20R"])
def test_solids_and_plane_elements_have_one_stress_at_a_node(ccx, decks, kind):
    text = decks.slab(kind, 2) + decks.step("*BOUNDARY\nTIP, 1, 1, 0.12")
    runs = ccx.runs(text, y="sxx node=TIP reduce=none", z="s1 member=1 at=nodes", w="s1 member=1")
    assert all(place.split()[0] == "node" and len(place.split()) == 2 for place in runs.places["y"])
    assert np.concatenate([np.ravel(each) for each in runs.responses.values()]) == pytest.approx(200, rel=1e-4)


def test_an_element_without_bending_stress_is_warned_of(ccx, decks):
    text = decks.slab("S4R") + decks.step("*CLOAD\nTIP, 3, 1")
    (notice,) = ccx.open(text, {"y": "mises member=PART"}).cautions({"x": 1.0})
    assert notice.invalidates and "S4R" in notice.message
    assert not ccx.open(text, {"y": "mises member=PART at=integration_points"}).cautions({"x": 1.0})


@pytest.mark.parametrize(
    ("kind", "section"),
    [
        ("B32R", "RECT\n12, 6"),
        ("B32", "RECT\n12, 6"),
        ("B31", "RECT\n12, 6"),
        ("B32R", "CIRC\n10, 8"),
        ("B32R", "PIPE\n5, 1"),
        ("B32R", "BOX\n12, 6, 1, 0.5, 1, 0.5"),
    ],
)
def test_section_forces_follow_from_statics(ccx, decks, kind, section):
    found = ccx(decks.beam(kind, section) + decks.step(f"{TIP_LOAD}\nTIP, 4, 700"), *FORCES)
    assert found == pytest.approx([500, 40, -30, 700, 30 * 120, 40 * 120], rel=2e-3)


def test_a_box_with_unequal_walls_has_its_moments_about_its_centroid(ccx, decks):
    found = ccx(decks.beam(section="BOX\n12, 6, 2, 0.5, 1, 0.5") + decks.step("*CLOAD\nTIP, 1, 500"), *FORCES)
    centroid = (72 * 0 - 9 * 5 * -0.5) / (72 - 9 * 5)  # the hole is 9 by 5, and lies half a unit towards -y
    assert found == pytest.approx([500, 0, 0, 0, 0, 500 * centroid], rel=0.03, abs=0.1)


def test_section_forces_are_in_the_axes_of_the_section(ccx, decks):
    found = ccx(decks.beam(direction="0, 0, 1") + decks.step(TIP_LOAD), *FORCES)
    assert found == pytest.approx([500, -30, -40, 0, 40 * 120, -30 * 120], rel=1e-3, abs=0.1)


def test_a_uniform_load_gives_its_parabola_on_one_element(ccx, decks):
    text = decks.beam(count=1) + decks.step("*DLOAD\nPART, GRAV, 1e6, 0, 0, -1")
    weight = decks.DENSITY * 1e6 * AREA * 120
    moments, shears = ccx(text, "My member=1 reduce=none", "Vz member=1 reduce=none")
    assert moments / weight == pytest.approx([60, 15, 0], abs=1e-3)
    assert shears / weight == pytest.approx([-1, -0.5, 0], abs=1e-4)


def test_members_that_meet_at_a_corner_keep_their_own_forces(ccx, decks):
    def corner(point):
        return (min(120, 240 * point[0]), 0, max(0, 240 * point[0] - 120))

    text = decks.beam(count=4, place=corner) + decks.step("*CLOAD\nTIP, 1, 10")
    normal, moments = ccx(text, "N node=5 reduce=none", "My node=5 reduce=none")
    assert normal == pytest.approx([10, 0], abs=0.01) and moments == pytest.approx([1200, 1200], rel=1e-3)


def test_a_curved_beam(ccx, decks):
    def arc(point):
        return (100 * math.sin(point[0] * math.pi / 2), 0, 100 * (1 - math.cos(point[0] * math.pi / 2)))

    found = ccx(decks.beam(count=8, place=arc) + decks.step("*CLOAD\nTIP, 2, 10"), "T node=ROOT", "Mz node=ROOT")
    assert found == pytest.approx([-1000, 1000], rel=0.005)


def test_the_moment_of_a_section_that_has_yielded_is_still_that_of_statics(ccx, decks):
    material = f"{decks.STEEL}*PLASTIC\n250, 0\n2250, 1\n"
    text = decks.beam(material=material) + decks.step("*CLOAD\nTIP, 3, -210", "*STATIC\n0.25, 1")
    moment, strain = ccx(text, "My node=ROOT", "peeq member=1")
    assert strain > 0 and moment == pytest.approx(210 * 120, rel=2e-3)


def test_a_surface_stress_beyond_yield_is_warned_of(ccx, decks):
    text = decks.beam(material=f"{decks.STEEL}*PLASTIC\n250, 0\n") + decks.step(TIP_LOAD)
    assert "exceed the yield stress" in ccx.open(text, {"y": "mises member=1"}).cautions({"x": 1.0})[0].message


def test_large_displacements_shorten_the_lever(ccx, decks):
    text = decks.beam(section="RECT\n12, 1") + decks.step("*CLOAD\nTIP, 3, -20", "*STATIC\n0.2, 1", "*STEP, NLGEOM")
    moment, shortening = ccx(text, "My node=ROOT", "ux node=TIP")
    assert shortening < -10 and moment == pytest.approx(20 * (120 + shortening), rel=0.005)


def test_the_branches_of_von_mises_are_smooth_and_have_it_as_their_maximum():
    random = np.random.default_rng(1).normal(size=(200, 6))
    assert np.array_equal(stresses.mises_branches(random).max(axis=1), stresses.mises(random))
    path = np.outer(np.linspace(-5, 5, 2001), [1, 0, 0, 0, 0, 0])
    assert stresses.mises_branches(path) == pytest.approx(path[:, :1] * [1, -1])
    with_shear = stresses.mises_branches(path + np.array([0, 0, 0, 1, 0, 0]))
    assert np.abs(np.diff(with_shear, 2, axis=0)).max() < 10 * 0.005**2  # a kink would give about 0.005
