"""Reactions, against the loads that they must balance."""

import math

import pytest
from scipy.spatial.transform import Rotation

VOLUME = 120 * 12 * 6
REACTIONS = [f"f{axis} node=ROOT" for axis in "xyz"]
GRAVITY = "*DLOAD\nPART, GRAV, 1e6, 0, -1, 0"
SOLIDS = ["C3D4", "C3D10", "C3D6", "C3D15", "C3D8", "C3D8R", "C3D8I", "C3D20", "C3D20R"]


@pytest.mark.parametrize("kind", [*SOLIDS, "S3", "S4", "S6", "S8R", "CPS3", "CPS8", "CPE4", "CPE6"])
def test_the_supports_carry_the_whole_weight(ccx, decks, kind):
    weight = ccx(decks.slab(kind, 2) + decks.step(GRAVITY), "fy node=ROOT")
    assert weight == pytest.approx(decks.DENSITY * 1e6 * VOLUME, rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "section", "area"),
    [("B31", "RECT\n12, 6", 72), ("B32R", "PIPE\n5, 1", 9 * math.pi), ("B32R", "BOX\n12, 6, 1, 1, 1, 1", 32)],
)
def test_the_weight_of_a_beam(ccx, decks, kind, section, area):
    weight = ccx(decks.beam(kind, section, count=2) + decks.step(GRAVITY), "fy node=ROOT")
    assert weight == pytest.approx(decks.DENSITY * 1e6 * area * 120, rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "load", "direction", "expected"),
    [
        ("C3D20R", "*DLOAD\nPART, P2, 2", "z", 2 * 120 * 12),
        ("C3D8", "*DLOAD\nPART, P3, 2", "y", -2 * 120 * 6),
        ("C3D15", "*DLOAD\nPART, P1, 2", "z", -2 * 120 * 12),
        ("C3D10", "*DLOAD\n1, P1, 2\n2, P1, 2", "z", -2 * 60 * 12),
        ("C3D20", "*DSLOAD\nSIDE, P, 2", "y", 2 * 120 * 6),
        ("S8R", "*DLOAD\nPART, P, 2", "z", -2 * 120 * 12),
        ("S6", "*DLOAD\nPART, P2, 2", "z", -2 * 120 * 12),
        ("S4", "*DSLOAD\nSIDE, P, 2", "z", 2 * 120 * 12),
        ("S8", "*DLOAD\nPART, EDNOR1, 2", "y", -2 * 120),
        ("CPS8R", "*DLOAD\nPART, P3, 2", "y", 2 * 120 * 6),
        ("CPE4", "*DSLOAD\nSIDE, P, 2", "y", -2 * 120 * 6),
        ("B32R", "*DLOAD\nPART, P1, 2", "y", -2 * 120 * 6),
        ("B32R", "*DLOAD\nPART, P2, 2", "z", -2 * 120 * 12),
        ("C3D20", "*DLOAD\nPART, CENTRIF, 1e6, 0, 0, 0, 0, 0, 1", "x", -8e-3 * VOLUME * 60),
        ("C3D8", "*CLOAD\nNALL, 3, 5\nROOT, 3, 1", "z", -12 * 5 - 4),
    ],
)
def test_a_load_that_acts_on_the_supports_too(ccx, decks, kind, load, direction, expected):
    model = decks.beam(count=2) if kind == "B32R" else decks.slab(kind, 2)
    face = {"C3D20": "S5", "S4": "SPOS"}.get(kind, "S1")
    surface = f"*SURFACE, NAME=SIDE\nPART, {face}\n" * ("SIDE" in load)
    found = ccx(model + surface + decks.step(load), f"f{direction} node=ROOT", f"f{direction} node=all")
    assert found == pytest.approx([expected] * 2, rel=1e-4)


def test_a_composite_shell_and_a_point_mass_have_their_weight(ccx, decks):
    material = f"{decks.STEEL}*MATERIAL, NAME=CORE\n*ELASTIC\n1e4, 0\n*DENSITY\n1e-9\n"
    text = decks.slab("S8R", 2, "*SHELL SECTION, ELSET=PART, COMPOSITE\n1, , STEEL\n5, , CORE", material)
    assert ccx(text + decks.step(GRAVITY), "fy node=ROOT") == pytest.approx(13e-3 * 120 * 12, rel=1e-4)
    mass = "*ELEMENT, TYPE=MASS, ELSET=LUMP\n9, 1\n10, 12\n*MASS, ELSET=LUMP\n1e-4\n"
    text = decks.slab("C3D8", 2) + mass + decks.step(f"{GRAVITY}\nLUMP, GRAV, 1e6, 0, -1, 0")
    assert ccx(text, "fy node=ROOT") == pytest.approx(8e-3 * VOLUME + 200, rel=1e-4)


@pytest.mark.parametrize("kind", ["CAX4", "CAX8R"])
def test_a_ring_carries_its_whole_load(ccx, decks, kind):
    text = decks.slab(kind, 2, held="TIP, 2, 2\nROOT, 1, 1") + decks.step("*DLOAD\nPART, P3, 2\n*CLOAD\n1, 2, -700")
    assert ccx(text, "fy node=TIP") == pytest.approx(2 * math.pi * 120**2 + 700, rel=5e-4)


def test_a_node_listed_twice_counts_once(ccx, decks):
    text = decks.slab("C3D8") + "*NSET, NSET=TWICE\nROOT, 1, 2\n" + decks.step("*CLOAD\nTIP, 1, 5")
    assert ccx(text, "fx node=TWICE", "fx node=TIP") == pytest.approx([-20, 20], rel=1e-5)


def test_loads_are_carried_on_replaced_and_varied_as_calculix_does(ccx, decks):
    text = (
        decks.slab("C3D8I", 2) + "*AMPLITUDE, NAME=A\n0, 0, 2, 3\n*AMPLITUDE, NAME=B, TIME=TOTAL TIME\n0, 0, 10, 10\n"
    )
    steps = [
        "*DLOAD, AMPLITUDE=A\nPART, P2, 1",
        "*CLOAD, AMPLITUDE=B\nROOT, 3, -90",
        "*DLOAD\nPART, P2, 2\nPART, P2, 0.5",
        "*DLOAD, OP=NEW",
    ]
    text += "".join(decks.step(cards, "*STATIC\n0.5, 1", "*STEP, NLGEOM") for cards in steps)
    text = text.replace(f"{decks.E}, 0", "2e9, 0")
    found = ccx(text, *(f"fz node=ROOT step={step}" for step in (1, 2, 3, 4)), "fz node=ROOT step=3 time=0.25")
    pressures, times = [1.5, 1.5, 2.5, 0, 1.75], [0, 2, 3, 4, 2.25]
    assert found == pytest.approx([1440 * p + 360 * t for p, t in zip(pressures, times, strict=True)], rel=1e-4)


@pytest.mark.parametrize(
    ("head", "procedure", "left"),
    [("", "*FREQUENCY\n1", 1), (", PERTURBATION", "*FREQUENCY\n1", 0), (", PERTURBATION", "*STATIC", 0)],
)
def test_a_perturbation_takes_off_the_loads_but_not_the_weight(ccx, decks, head, procedure, left):
    text = decks.slab("C3D8I", 2) + decks.step(f"{GRAVITY}\n*CLOAD\nNALL, 2, -5")
    text += decks.step("", procedure, f"*STEP{head}") + decks.step("")
    assert ccx(text, "fy node=ROOT") == pytest.approx(8e-3 * VOLUME + 60 * left, rel=1e-4)


def test_reactions_that_do_not_balance_the_loads_are_refused(ccx, decks):
    anchor = "*NODE\n101, 0, 6, 3\n*SURFACE, NAME=A\n1, S6\n*COUPLING, REF NODE=101, SURFACE=A, CONSTRAINT NAME=C\n"
    text = decks.slab("C3D8I", 2, held="101, 1, 6") + anchor + "*KINEMATIC\n1, 3\n" + decks.step(GRAVITY)
    assert "not in equilibrium" in ccx.runs(text, y="fy node=101").failures[0]


def test_supports_and_loads_in_axes_of_their_own(ccx, decks):
    turned = "*TRANSFORM, NSET=NALL\n0, 1, 0, 0, 0, 1\n"
    text = decks.slab("C3D8", 2).replace("*BOUNDARY", f"{turned}*BOUNDARY") + decks.step(
        "*CLOAD\nNALL, 1, 5\nNALL, 2, 1"
    )
    assert ccx(text, *REACTIONS) == pytest.approx([0, -60, -12], abs=1e-3)


def test_a_beam_whose_section_is_turned_has_no_spurious_reaction(ccx, decks):
    text = decks.beam(direction="0, 1, 1") + decks.step("*CLOAD\nTIP, 1, 1000\nTIP, 3, -100")
    assert ccx(text, *REACTIONS) == pytest.approx([-1000, 0, 100], abs=0.05)


@pytest.mark.parametrize("kind", ["S3", "S4", "S6", "S8", "S8R"])
def test_a_shell_that_lies_askew_has_no_spurious_reaction(ccx, decks, kind):
    turned = Rotation.from_rotvec([0.5, 0.3, 0.8]).as_matrix()
    text = decks.slab(kind, turned=turned) + decks.step(f"*CLOAD\nTIP, 1, 30\n{GRAVITY}")
    tips = 2 if kind in ("S3", "S4") else 3
    assert ccx(text, *REACTIONS) == pytest.approx([-30 * tips, 8e-3 * VOLUME, 0], abs=0.02)


def test_a_rigid_body_passes_its_reaction_to_its_node(ccx, decks):
    rigid = "*NODE\n101, 0, 6, 3\n102, 0, 6, 3\n*RIGID BODY, NSET=ROOT, REF NODE=101, ROT NODE=102\n"
    text = decks.slab("C3D8I", 2, held="101, 1, 3\n102, 1, 3") + rigid
    found = ccx(text + decks.step("*CLOAD\nTIP, 3, -5"), "fz node=101", "fy node=102", "fy node=all")
    assert found == pytest.approx([20, -20 * 120, 0], rel=1e-4, abs=1e-6)
    assert ccx(text + decks.step(GRAVITY), "fy node=101") == pytest.approx(8e-3 * VOLUME, rel=1e-4)


def test_a_model_that_nothing_strains_is_in_equilibrium(ccx, decks):
    text = decks.slab("C3D20R") + decks.step("*BOUNDARY\nROOT, 1, 1, 0.5")
    assert ccx(text, *REACTIONS) == pytest.approx([0, 0, 0], abs=1e-4)


def test_a_load_that_only_calculix_knows_is_not_passed_off_as_a_reaction(ccx, decks):
    material = decks.STEEL.replace(f"\n{decks.DENSITY}", "\n8e-9, 0\n7e-9, 100")
    runs = ccx.runs(decks.slab("C3D8", material=material) + decks.step(GRAVITY), y="fy node=ROOT")
    assert "density varies with temperature" in runs.failures[0]
