"""Geometry and groups from meshes, with a test for each way in which meshio misleads."""

import meshio
import numpy as np
import pytest
from pytest import approx

from betaband.errors import InputError

# A column 4 high, fixed at its foot, with an arm 3 long at its head. Numbers are out of order on purpose.
DECK = """\
*Heading
*Node, nset=foot
40, 0., 0.
*Node
** a comment inside a card
10, 0., 2.
30, 0., 4.
20, 3., 4.
99, 7., 7.
*Element, type=B33
7, 30, 20
*Element, type=B21, elset=Column
1, 40, 10
*Element, type=B23, elset=Column
2, 10, 30
*Elset, elset=first, generate
7, 7
*Elset, elset=arm
first
*Nset, nset=tip
20,
*Nset, nset=stray
99
"""
GMSH_41 = """\
$MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
4
0 1 "foot"
0 2 "tip"
1 1 "column"
1 2 "arm"
$EndPhysicalNames
$Entities
3 2 0 0
1 0 0 0 1 1
2 0 4 0 0
3 3 4 0 1 2
1 0 0 0 0 4 0 1 1 2 1 -2
2 0 4 0 3 4 0 1 2 2 2 -3
$EndEntities
$Nodes
4 4 1 4
0 1 0 1
1
0 0 0
0 2 0 1
2
0 4 0
0 3 0 1
3
3 4 0
1 1 0 1
4
0 2 0
$EndNodes
$Elements
4 5 1 5
0 1 15 1
1 1
0 3 15 1
2 3
1 1 1 2
3 1 4
4 4 2
1 2 1 1
5 2 3
$EndElements
"""
MODEL = """\
mesh: {}
sections:
  column: {{type: beam, E: 2e8, A: 0.01, Iz: 2e-4}}
  light: {{type: beam, E: 2e8, A: 0.01, Iz: 1e-4}}
members: {{arm: {{section: light}}}}
supports: {{foot: fixed}}
loads: [{{node: tip, fy: -10}}, {{member: column, wx: 2}}]
"""
TIP = -10 * (27 / (3 * 2e4) + 9 * 4 / 4e4 + 4 / 2e6) - 3 * 2 * 4**3 / (6 * 4e4)


def check(frames, name):
    assert frames.solve(MODEL.format(name), "uy tip", "mz foot", "Mz arm") == approx([TIP, 30 + 16, -30])


def refusal(frames, name, content, model=MODEL):
    (frames.folder / name).write_text(content)
    with pytest.raises(InputError) as caught:
        frames.problem(model.format(name), ["uy tip"])
    return str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_abaqus_sets_survive_however_they_are_written(frames, encoding):
    (frames.folder / "l.inp").write_bytes(DECK.replace("\n", "\r\n").encode(encoding))
    check(frames, "l.inp")


def test_gmsh_physical_groups(frames):
    (frames.folder / "l.msh").write_text(GMSH_41)
    check(frames, "l.msh")


def gmsh_22():
    """The arm is in two groups, and so in the file twice."""
    points = np.array([[0.0, 0, 0], [0, 4, 0], [3, 4, 0]])
    cells = [("vertex", [[0], [2]]), ("line", [[0, 1], [1, 2], [1, 2]])]
    tags = [np.array([1, 2]), np.array([1, 2, 3])]
    names = {"foot": [1, 0], "tip": [2, 0], "column": [1, 1], "arm": [2, 1], "roof": [3, 1]}
    return meshio.Mesh(points, cells, cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags}, field_data=names)


@pytest.mark.parametrize("binary", [True, False])
def test_an_element_in_two_gmsh_groups_counts_once(frames, binary):
    meshio.write(frames.folder / "l.msh", gmsh_22(), "gmsh22", binary=binary)
    check(frames, "l.msh")


def test_an_unreadable_mesh_does_not_end_the_process(frames):
    for name, content in (("a.msh", "rubbish"), ("b.msh", GMSH_41[:330]), ("c.inp", "rubbish"), ("d.frd", "")):
        assert "line 1, mesh: cannot use" in refusal(frames, name, content)


def test_what_meshio_writes_as_msh_by_default_is_not_gmsh(frames):
    meshio.write(frames.folder / "x.msh", meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 2]])]), binary=False)
    assert "cannot use" in refusal(frames, "x.msh", (frames.folder / "x.msh").read_text())


def test_data_fields_that_meshio_corrupts_in_ascii_are_no_crash(frames):
    mesh = gmsh_22()
    mesh.point_data["heat"] = np.ones(3)
    meshio.write(frames.folder / "l.msh", mesh, "gmsh22", binary=True)
    check(frames, "l.msh")
    meshio.write(frames.folder / "l.msh", mesh, "gmsh22", binary=False)
    if "np.float64" in (text := (frames.folder / "l.msh").read_text()):
        assert "Export it again" in refusal(frames, "l.msh", text)


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("{{foot: fixed}}", "{{40: fixed}}", "numbers are lost"),
        ("node: tip", "node: stray", "no group of attached nodes named 'stray'"),
        ("members: {{arm: {{section: light}}}}", "", "needs exactly one section"),
        ("{{arm: ", "{{first: {{section: light}}, arm: ", "share an element"),
    ],
)
def test_bad_references_to_a_mesh(frames, old, new, words):
    assert words in refusal(frames, "l.inp", DECK, MODEL.replace(old, new))


@pytest.mark.parametrize(
    "more, words",
    [
        ("*INCLUDE, INPUT=more.inp", "includes"),
        ("*ELEMENT, TYPE=S3\n9, 10, 20, 30", "S3"),
        ("*NODE\n10, 1, 1", "one number"),
    ],
)
def test_decks_that_would_be_misread_are_refused(frames, more, words):
    assert words in refusal(frames, "l.inp", DECK + more)


CUT = DECK.replace("7, 30, 20", "7, 99, 20").replace("99, 7., 7.", "99, 0., 4.")


def notices(frames, content, keys=""):
    (frames.folder / "l.inp").write_text(content)
    model = frames.problem(MODEL.format(f"{{file: l.inp, {keys}}}"), ["uy tip"]).model
    return {notice.code: notice.message for notice in model.notices}


def test_coincident_nodes_are_warned_of_until_the_model_says_what_they_are(frames):
    assert "#3 and #5 are coincident at (0, 4, 0)" in notices(frames, CUT)["coincident_nodes"]
    assert not notices(frames, CUT, "coincident: apart") and not notices(frames, CUT, "coincident: merge")
    check(frames, "{file: l.inp, coincident: merge}")


def test_a_tie_and_cylindrical_coordinates_are_honoured(frames):
    polar = CUT.replace("30, 0., 4.\n", "").replace("*Element", "*NODE, SYSTEM=C\n30, 4., 90.\n*Element", 1)
    assert not notices(frames, polar + "*MPC\nTIE, stray, 30\n")
    check(frames, "l.inp")


def test_a_release_is_honoured(frames):
    assert not notices(frames, DECK + "*RELEASE\n2, S2, M1\n")
    propped = MODEL.format("l.inp").replace("foot: fixed", "foot: fixed, tip: [uy]")
    assert frames.solve(propped, "mz foot", "Mz arm") == approx([16, 0])


def test_cards_that_are_not_read_are_warned_of_or_refused_until_they_are_ignored(frames):
    deck = DECK + "*Boundary\ntip, 1\n*Spring, elset=arm\n*Node Print\nU\n"
    assert "*BOUNDARY, *SPRING, which" in notices(frames, deck)["mesh_unread"]
    assert "truss elements" in notices(frames, DECK.replace("B33", "T2D2"))["mesh_element_type"]
    for card in ("*EQUATION\n2\n10, 1, 1, 20, 1, -1", "*MPC\nPIN, 10, 20", "*Rigid Body", "*RELEASE\n7, S1, M2"):
        assert "ignore: [" in refusal(frames, "l.inp", DECK + card)
    assert "not at the same place" in refusal(frames, "l.inp", DECK + "*MPC\nTIE, 10, 20")
    assert not notices(frames, deck + "*Rigid Body\n", "ignore: [boundary, spring, rigid body]")


def test_a_gmsh_name_may_serve_points_and_curves_and_all_elements_may_be_saved(frames):
    (frames.folder / "l.msh").write_text(GMSH_41.replace('"foot"', '"column"'))
    assert frames.solve(MODEL.format("l.msh").replace("foot:", "column:"), "uy tip") == approx([TIP])
    (frames.folder / "l.msh").write_text(GMSH_41.replace("4 5 1 5\n", "5 6 1 6\n0 2 15 1\n6 2\n"))
    check(frames, "l.msh")
