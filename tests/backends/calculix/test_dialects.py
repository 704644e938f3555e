"""Decks as Abaqus/CAE and people write them."""

from contextlib import suppress

import numpy as np
import pytest

from betaband.backends.calculix.deck.preparing import prepared
from betaband.backends.external.failures import RunFailed
from betaband.errors import InputError

E = 200_000
HEAD = "*Heading\n** Job name: Job-1\n*Preprint, echo=NO, model=NO, history=NO, contact=NO\n"
STEEL = f"*Material, name=Steel\n*Density\n 8e-09,\n*Elastic\n{E}., 0.\n"
OUTPUT = """\
*Restart, write, frequency=0
*Output, field, variable=PRESELECT
*Output, history
*Energy Output
ALLIE,
*End Step
"""
CUBE = """\
*Part, name=Cube
*Node
1, 0., 0., 0.
2, 1., 0., 0.
3, 1., 1., 0.
4, 0., 1., 0.
5, 0., 0., 1.
6, 1., 0., 1.
7, 1., 1., 1.
8, 0., 1., 1.
*Element, type=C3D8
1, 1, 2, 3, 4, 5, 6, 7, 8
*Nset, nset=Base, generate
1, 4, 1
*Elset, elset=_PickedSet2, internal
1,
*Surface, type=ELEMENT, name=Top
_PickedSet2, S2
*Surface, type=ELEMENT, name=Bottom
_PickedSet2, S1
*Solid Section, elset=_PickedSet2, material=Steel
,
*End Part
"""
ROD = """\
*Part, name=Rod
*Node
{nodes}
*Element, type=B32R
{elements}
*Elset, elset=All, generate
1, 10, 1
*Beam Section, elset=All, material=Steel, temperature=GRADIENTS, section={section}
0.,0.,-1.
*End Part
"""


def assembled(parts, assembly, model, step, procedure="*Static\n1., 1., 1e-05, 1.", head=", nlgeom=NO"):
    text = f"{HEAD}{parts}*Assembly, name=Assembly\n{assembly}*End Assembly\n{STEEL}{model}"
    return f"{text}*Step, name=Step-1{head}\nThe first step\n{procedure}\n{step}{OUTPUT}"


def rod(section="RECT\n4., 2."):
    nodes = "\n".join(f"{at + 1}, {10 * at}., 0., 0." for at in range(21))
    rows = ([e + 1, *range(2 * e + 1, 2 * e + 4)] for e in range(10))
    elements = "\n".join(", ".join(map(str, row)) for row in rows)
    return ROD.format(nodes=nodes, elements=elements, section=section)


TWO_CUBES = assembled(
    CUBE,
    """\
*Instance, name=Cube-1, part=Cube
*End Instance
*Instance, name="Cube 2", part=Cube
5., 0., 0.
5., 0., 0., 5., 1., 0., 90.
*End Instance
*Nset, nset=Tops, instance=Cube-1
5, 6, 7, 8
*Nset, nset=Tops, instance="Cube 2", generate
5, 8, 1
""",
    '*Boundary\nCube-1.Base, ENCASTRE\n"Cube 2".Base, PINNED\n',
    '*Dsload\nCube-1.Top, P, 100.\n"Cube 2".Top, P, -300.\n',
)


def test_repeated_instances_are_moved_and_turned(ccx):
    found = ccx(
        TWO_CUBES, "uz node=Cube-1.7", "ux node=Cube2.7", "sxx member=Cube2.1", "fx node=Cube2.Base", "u node=Tops"
    )
    assert found == pytest.approx([-100 / E, 300 / E, 300, -300, 300 / E], rel=1e-5)
    assert prepared(f"\n{TWO_CUBES}").mesh.positions(np.array([107])).tolist() == [[6, 1, -1]]


def test_a_number_that_two_instances_have_is_refused(ccx):
    with pytest.raises(InputError, match=r"as in CUBE2\.7"):
        ccx.open(TWO_CUBES, {"y": "uz node=7"})


def test_stacked_instances_are_tied_and_carry_their_weight(ccx):
    assembly = "".join(f"*Instance, name=C-{n}, part=Cube\n0., 0., {n - 1}.\n*End Instance\n" for n in (1, 2))
    assembly += "*Tie, name=Glue, adjust=yes\nC-2.Bottom, C-1.Top\n"
    deck = assembled(CUBE, assembly, "*Boundary\nC-1.Base, ENCASTRE\n", "*Dload\n, GRAV, 1e9, 0., 0., -1.\n")
    assert ccx(deck, "fz node=C-1.Base", "uz node=C-2.7") == pytest.approx([16, -16 / E], rel=1e-4)


def test_a_reference_point_of_the_assembly_carries_a_load(ccx):
    assembly = """\
*Instance, name=C-1, part=Cube
*End Instance
*Node
1, 0.5, 0.5, 1.
*Nset, nset=RP
1,
*Coupling, constraint name=Lid, ref node=RP, surface=C-1.Top
*Kinematic
"""
    deck = assembled(CUBE, assembly, "*Boundary\nC-1.Base, ENCASTRE\n", "*Cload\nRP, 3, 50.\n")
    assert ccx(deck, "uz node=C-1.7", "uz node=RP") == pytest.approx([50 / E] * 2, rel=1e-4)


@pytest.mark.parametrize(("section", "inertia"), [("RECT\n4., 2.", 2 * 4**3 / 12), ("CIRC\n2.", np.pi * 2**4 / 4)])
def test_a_beam_keeps_its_section_when_it_is_turned(ccx, section, inertia):
    assembly = "*Instance, name=R, part=Rod\n0., 0., 0.\n0., 0., 0., 1., 0., 0., 90.\n*End Instance\n"
    deck = assembled(rod(section), assembly, "*Boundary\nR.1, ENCASTRE\n", "*Cload\nR.21, 2, 1.\n")
    assert ccx(deck, "uy node=21") == pytest.approx(200**3 / (3 * E * inertia), rel=0.03)


def test_buckling_with_the_supports_of_both_cases(ccx):
    held = "".join(f"*Boundary, op=NEW, load case={case}\nR.1, ENCASTRE\n" for case in (1, 2))
    assembly, load = "*Instance, name=R, part=Rod\n*End Instance\n", "*Cload\nR.21, 1, -10.\n"
    deck = assembled(rod(), assembly, "", held + load, "*Buckle\n2, , 4, 30", ", perturbation")
    assert ccx(deck, "buckling_factor") == pytest.approx(np.pi**2 * E * (4 * 2**3 / 12) / 400**2 / 10, rel=0.01)


def test_a_plane_of_symmetry_holds_rotations(ccx, decks):
    deck = decks.slab("S8R", held="ROOT, ENCASTRE\nTIP, XSYMM") + decks.step("*DLOAD\nPART, P, 0.01")
    assert abs(ccx(deck, "uz node=TIP")) == pytest.approx(0.12 * 240**4 / (384 * E * 216), rel=0.03)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (", MATERIAL=STEEL", ",, MATERIAL=STEEL,"),
        (", MATERIAL=STEEL", ",\n MATERIAL=STEEL"),
        ("*STEP, INC=5000", "*Step, name=Pull, INC=5000,\nA description"),
        ("ROOT, 1, 3", "ROOT,\u00a01,\u00a03"),
        ("\n17\n18\n", "\n17,,18\n"),
    ],
)
def test_a_harmless_slip_passes(ccx, decks, old, new):
    deck = decks.slab("C3D8") + decks.step("*CLOAD\nTIP, 1, 18")
    assert old in deck
    assert ccx(deck.replace(old, new), "ux node=TIP") == pytest.approx(120 / E)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("*End Part", "*Rebar Layer\n*End Part", r"\*Rebar Layer in a part"),
        ("*Static", "*Static, riks", "RIKS"),
        ("part=Cube\n5.", "part=Brick\n5.", "CUBE2 names no"),
        ("instance=Cube-1", "instance=Cube-9", "names an instance"),
        ("*End Part", "*Equation\n2\n5, 1, 1., 6, 1, -1.\n*End Part", "is turned"),
    ],
)
def test_what_cannot_be_carried_over_is_refused_by_name(ccx, old, new, said):
    with pytest.raises(InputError, match=said):
        ccx.open(TWO_CUBES.replace(old, new), {"y": "uz node=Tops"})


def test_a_mangled_assembly_is_flattened_or_refused(mangle):
    for content in mangle(f"\n{TWO_CUBES}".encode(), 400):
        with suppress(RunFailed):
            assert prepared(content.decode("latin-1")).mesh.sets
