"""Profiles, combinations, vehicles and checks as a study sees them, on both backends."""

from copy import deepcopy
from pathlib import Path

import meshio
import numpy as np
import pytest
import yaml
from pytest import approx

from betaband.errors import InputError

TIE = {"type": "truss", "E": 2e8, "A": 4e-4, "fy": 2.35e5, "tension_only": True}
PORTAL = {
    "unit": "m",
    "let": {"tf": "0.02 - loss"},
    "nodes": {1: [0, 0], 2: [0, 4], 3: [8, 4], 4: [8, 0]},
    "sections": {
        "column": {"type": "beam", "profile": "HEB 200", "E": 2e8, "G": 8e7, "fy": 2.35e5, "shear": True},
        "girder": {"type": "beam", "profile": {"shape": "i", "h": 0.5, "b": 0.2, "tw": 0.01, "tf": "tf"}, "E": 2e8},
    },
    "members": {
        "left": {"nodes": [1, 2], "section": "column"},
        "deck": {"nodes": [2, 3], "section": "girder", "fy": 3.55e5, "releases": {1: "pinned", 2: "pinned"}},
        "right": {"nodes": [4, 3], "section": "column"},
        "up": TIE | {"nodes": [1, 3]},
        "down": TIE | {"nodes": [2, 4]},
    },
    "supports": {1: "pinned", 4: "pinned"},
    "loads": [
        {"members": ["left", "deck", "right"], "weight": [0, -78.5]},
        {"member": "left", "wx": 5, "from": 0.5, "case": "wind"},
        {"axles": [[0, 80], [2, 80]], "along": ["deck"], "direction": [0, -1], "case": "crane"},
    ],
    "combinations": {"east": {"wind": "W", "crane": 1.5}, "west": {"wind": "-W"}},
}
USED = {"check": "abs(N) / Np + abs(Mz) / (Wz * fy) + abs(My) / (Wy * fy)", "members": "all"}
POINT = {"W": 2.0, "loss": 0.002}


def opened(models, model=PORTAL, backend="frame", **responses):
    models.write("frame.yaml", model)
    return models.open({"backend": backend, "file": "frame.yaml", "responses": responses or {"y": USED}}, list(POINT))


def changed(*keys, to):
    model = place = deepcopy(PORTAL)
    for key in keys[:-1]:
        place = place[key]
    place[keys[-1]] = to
    return model


def test_both_backends_agree_with_statics(models):
    responses = {"y": USED, "M": {"quantity": "Mz", "member": "deck"}, "sway": {"quantity": "ux", "node": 2}}
    responses["N"] = {"quantity": "N", "member": "down", "combination": "west"}
    ours, theirs = (
        models.run(opened(models, PORTAL, each, **responses), W=[2], loss=[0.002]) for each in ("frame", "opensees")
    )
    assert not theirs.failures and ours.places == theirs.places
    for name in responses:
        assert ours.responses[name] == approx(theirs.responses[name], rel=1e-4)
    assert ours.responses["N"][0] == approx(15 * np.hypot(8, 4) / 8)
    x = np.linspace(0, 6, 6001)
    moment = 120 * x * (14 - 2 * x) / 8 + 78.5 * (0.0072 + 0.00464) * x * (8 - x) / 2
    assert ours.responses["M"][0] == approx(moment.max(), rel=3e-4)


def test_the_drawing_has_the_tables_and_the_places_reach_paraview(models, tmp_path):
    backend = opened(models)
    drawing = backend.drawing(POINT)
    tables = {name: table["rows"] for name, table in drawing["tables"].items()}
    assert ["column", "left, right", "beam", "HEB 200", "shear, E = 2e8, G = 8e7, fy = 235000"] in tables["sections"]
    assert tables["loads"][1] == ["wind", "member left", "wx = 5, from = 0.5"]
    assert tables["combinations"] == [["east", "W", "1.5"], ["west", "-W", "0"]]
    runs = models.run(backend, **{name: [value] for name, value in POINT.items()})
    assert drawing["governing"]["y"]["value"] == approx(runs.responses["y"][0])
    worst = runs.places["y"][runs.parts["y"].values[0].argmax()]
    assert worst.startswith("deck, span, east, vehicle at ") and drawing["shown"].startswith("east, first axle")
    backend.export_places(POINT, {"y": {worst: 1.0}}, tmp_path / "places.vtu")
    mesh = meshio.read(tmp_path / "places.vtu")
    assert set(mesh.cell_data["member"][0][mesh.cell_data["y"][0] == 1]) == {1}


def test_what_changes_a_response_changes_its_name_in_the_cache(models):
    def known(model=PORTAL, **keys):
        backend = opened(models, model, y=USED | keys)
        return str([backend.identity, backend.readings])

    edits = [
        changed("combinations", "east", "crane", to=1.4),
        changed("loads", 2, "axles", to=[[0, 80], [2.1, 80]]),
        changed("loads", 1, "from", to=0.4),
        changed("members", "up", "tension_only", to=False),
        changed("members", "deck", "fy", to=3e5),
        changed("let", "tf", to="0.021 - loss"),
    ]
    assert len({known(), known(combination="west"), known(check="abs(N)"), *map(known, edits)}) == len(edits) + 3
    assert known(changed("sections", "column", "profile", to="HE200B")) == known()


LONE = deepcopy(PORTAL)
del LONE["members"]["down"]


@pytest.mark.parametrize(
    "model, response, words",
    [
        (changed("sections", "column", "profile", to="HEB 210"), USED, "sections.column.profile.*HEB220, HEB200"),
        (changed("sections", "column", "profile", to="IEP300"), USED, "IPE300"),
        (changed("sections", "column", "profile", to="SHS100"), USED, "SHS100x5"),
        (changed("unit", to=None), USED, "sections.column.profile.*unit: m"),
        (changed("sections", "girder", "profile", "tf", to=18), USED, r"girder.profile.*h - 2\*tf"),
        (changed("sections", "girder", "profile", "d", to=1), USED, "profile.d.*Remove d"),
        (changed("sections", "column", "G", to=None), USED, "left deforms in shear but has no G"),
        (changed("members", "left", "tension_only", to=True), USED, "left.tension_only.*truss"),
        (changed("let", "tf", to="tf + 1"), USED, "let.tf.*defined by itself"),
        (changed("let", "W", to=1), USED, "let.W.*variable of the study"),
        (changed("loads", 1, "from", to=2), USED, "loads.1.from.*shares"),
        (changed("loads", 0, "weight", to=[0, 0, -1]), USED, "weight needs 2 components"),
        (changed("loads", 2, "along", to=["left", "right"]), USED, "along.*not connected: member right"),
        (changed("loads", 2, "direction", to=None), USED, "no 'direction'"),
        (changed("loads", 2, "wy", to=1), USED, "a vehicle takes"),
        (changed("combinations", "west", to={"wnd": 1}), USED, "west.wnd.*no load has the case.*'wind'"),
        (LONE, USED, "combinations.west.*mechanism once tie up goes slack"),
        (PORTAL, USED | {"combination": "est"}, "y.combination.*'east'"),
        (PORTAL, USED | {"check": "N / Ay"}, "y.check.*member deck has no Ay"),
        (PORTAL, USED | {"check": "mz / Wz"}, "y.check.*unknown name 'mz'.*Mz"),
        (PORTAL, USED | {"quantity": "N"}, "either 'quantity' or 'check'"),
    ],
)
def test_a_fault_is_named_with_its_place(models, model, response, words):
    with pytest.raises(InputError, match=words):
        opened(models, model, y=response).check(POINT)


def test_a_bar_under_its_weight_has_no_moment_in_a_check(models):
    model = changed("loads", 0, "members", to="all")
    model["members"]["up"] = TIE | {"nodes": [1, 3], "profile": "CHS42.4x3.2"}
    assert (
        models.run(opened(models, model, y={"check": "abs(Mz) + abs(Vy)", "member": "up"}), W=[2], loss=[0]).responses[
            "y"
        ]
        == 0
    )


@pytest.mark.parametrize("backend", ["frame", "opensees"])
def test_the_manual_s_recipe_for_flexural_buckling(models, backend):
    """An HEB 200 of 4 m in S235 has a slenderness of 0.84 about its weak axis, for which curve c gives 0.637."""
    text = (Path(__file__).parents[2] / "docs/frame-assessment.md").read_text()
    recipe = yaml.safe_load(text.split("### Flexural buckling")[1].split("```")[1].removeprefix("yaml"))
    column = {"type": "beam", "nodes": [1, 2], "profile": "HEB200", "E": 2.1e8, "fy": 2.35e5}
    model = {
        "unit": "m",
        "nodes": {1: [0, 0], 2: [0, 4]},
        "members": {"c1": column},
        "supports": {1: "pinned", 2: ["ux"]},
    }
    model["loads"] = [{"node": 2, "fy": "-500 * W"}]
    backend = opened(models, model, backend, y=recipe["model"]["responses"]["strut"] | {"members": "all"})
    assert models.run(backend, W=[2]).responses["y"] == approx(1000 / (0.637 * 78.1e-4 * 2.35e5), rel=2e-3)


def test_a_case_in_no_combination_is_warned_of(models):
    backend = opened(models, changed("combinations", "east", to={"wind": 1}))
    assert [notice.code for notice in backend.cautions(POINT)] == ["case_unused"]
