"""What is wrong whatever the sample is refused with file, line and key."""

import pytest
from pytest import approx

from betaband.errors import InputError
from betaband.study.options import Misfit

PLANE = """\
nodes: {1: [0, 0], 2: [span, 0], 3: [span, 4]}
sections:
  girder: {type: beam, E: 2e8, A: 0.01, Iz: 1e-4}
members:
  1: {nodes: [1, 2], section: girder}
  2: {nodes: [2, 3], type: truss, E: 2e8, A: 1e-4}
supports: {1: fixed, 3: pinned}
loads:
  - {node: 2, fy: -10}
"""
SPACE = """\
nodes: {1: [0, 0, 0], 2: [span, 0, 0]}
members:
  1: {nodes: [1, 2], type: beam, E: 2e8, G: 8e7, A: 0.01, Iy: 1e-4, Iz: 1e-4, J: 1e-4}
supports: {1: fixed}
loads: [{node: 2, fy: -10}]
"""


@pytest.mark.parametrize(
    "model, old, new, place, words",
    [
        (PLANE, "[1, 2]", "[1, 7]", "line 5, members.1.nodes", "no node '7'"),
        (PLANE, "[1, 2]", "[1, 1]", "line 5, members.1.nodes", "zero length"),
        (PLANE, "3: [span, 4]", "3: [span, 0]", "line 6, members.2.nodes", "member 2 has zero length"),
        (PLANE, "[span, 4]", "[span, 4, 5]", "line 1, nodes.3", "3 coordinates"),
        (PLANE, "4]}", "4], 9: [1, 1]}", "line 1, nodes.9", "no member"),
        (PLANE, "section: girder", "section: girdr", "line 5, members.1.section", "Did you mean 'girder'"),
        (PLANE, "nodes: [1, 2], ", "", "line 5, members.1", "no 'nodes'"),
        (PLANE, "Iz: 1e-4", "Iz3: 1e-4", "line 3, sections.girder.Iz3", "Did you mean 'Iz'"),
        (PLANE, ", Iz: 1e-4", "", "line 5, members.1", "member 1 has no Iz"),
        (PLANE, "Iz: 1e-4", "Iz: -1e-4", "line 3, sections.girder.Iz", "Iz of member 1 must be positive"),
        (PLANE, "Iz: 1e-4", "Iz: 1e-4, Zz: 1e-3", "line 3, sections.girder.Zz", "no yield stress"),
        (PLANE, "type: truss, ", "", "line 6, members.2", "no type"),
        (PLANE, "A: 0.01", "A: 2 * spna", "line 3, sections.girder.A", "Did you mean 'span'"),
        (PLANE, "girder}", "girder, releases: {1: [N], 2: [N]}}", "line 5, members.1.releases", "mechanism"),
        (PLANE, "girder}", "girder, releases: {3: [Mz]}}", "line 5, members.1.releases", "not an end"),
        (PLANE, "girder}", "girder, orientation: [0, 1, 0]}", "line 5, members.1.orientation", "global z"),
        (PLANE, "1: fixed", "1: fixd", "line 7, supports.1", "Did you mean 'fixed'"),
        (PLANE, "1: fixed", "8: fixed", "line 7, supports.8", "no node '8'"),
        (PLANE, "1: fixed", "1: [ux, uz]", "line 7, supports.1", "no uz"),
        (PLANE, "1: fixed, 3: pinned", "1: fixed", "line 1, nodes.3", "mechanism: node 3 can move in ux"),
        (PLANE, "loads:", "springs: {1: {rz: 5}}\nloads:", "line 8, springs.1.rz", "already has a support"),
        (PLANE, "node: 2, fy", "node: 2, fz", "line 9, loads.0.fz", "no fz"),
        (PLANE, "node: 2, fy", "node: 2, wy", "line 9, loads.0.wy", "a node takes"),
        (PLANE, "node: 2, fy", "member: 5, wy", "line 9, loads.0.member", "no member '5'"),
        (PLANE, "node: 2, fy", "node: 3, mz", "line 9, loads.0.mz", "pin joint"),
        (PLANE, "node: 2, ", "", "line 9, loads.0", "either"),
        (SPACE, "Iy: 1e-4", "Iy: 2e-4", "line 3, members.1", "orientation"),
        (SPACE, "J: 1e-4", "J: 1e-4, orientation: [2, 0, 0]", "line 3, members.1.orientation", "along its axis"),
        (SPACE, "1: fixed", "1: pinned, 2: pinned", "line 1, nodes.", "can move in rx"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_bad_models(frames, model, old, new, place, words):
    assert old in model
    with pytest.raises(InputError) as caught:
        frames.problem(model.replace(old, new), ["uy 2"], ["span"]).check({"span": 6.0})
    assert f"frame.yaml, {place}" in str(caught.value) and words in str(caught.value)


@pytest.mark.parametrize(
    "response, words",
    [
        ("uy 9", "no node '9'"),
        ("uz 2", "no uz"),
        ("rz 3", "pin joint"),
        ("fy 2", "no support"),
        ("Mz 2", "truss bar"),
        ("stress 1", "Add Wz"),
        ("N", "Add 'member'"),
        ("uy 2 1", "Remove 'end'"),
        ("collapse_factor", "no member can yield"),
    ],
)
def test_bad_responses(frames, response, words):
    with pytest.raises(Misfit, match=words):
        frames.problem(PLANE, [response], ["span"])


def test_a_geometry_that_is_singular_only_at_the_nominal_point_is_accepted(frames):
    model = frames.line(2, section={"type": "truss"}, supports={0: "pinned", 2: "pinned"})
    model["nodes"][1] = [3, "sag"]
    frames.problem(model, ["N 1"], ["sag"]).check({"sag": 0.0})
    model["nodes"][1] = ["3 + sag", 0]
    with pytest.raises(InputError, match="mechanism"):
        frames.problem(model, ["N 1"], ["sag"]).check({"sag": 0.0})


def test_keywords_may_be_in_any_case(frames):
    shouted = PLANE
    for word in ("nodes", "type", "beam", "truss", "Iz", "fixed", "pinned", "fy", "loads"):
        shouted = shouted.replace(word, word.upper())
    assert frames.solve(shouted, "uy 2", span=6) == approx([-10 / (3 * 2e4 / 6**3 + 2e4 / 4)])
