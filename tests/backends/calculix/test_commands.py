"""`betaband init --from`, `check` and `eval` on a deck."""

import json
import shutil

import meshio
import numpy as np
import pytest
import yaml

from betaband.cli import main

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX (ccx) on PATH")
LOADS = "*CLOAD\nTIP, 3, -30.\nTIP, 1, 7.5D0\n** {{ not a tag }} {# nor this\n*DLOAD\nPART, GRAV, 9810, 0, 1, 0"


@pytest.fixture
def call(models, monkeypatch, capsys):
    monkeypatch.chdir(models.folder)

    def called(*words, status=0):
        assert main(words) == status, capsys.readouterr()
        return capsys.readouterr()

    return called


def test_a_study_is_written_that_gives_what_the_deck_gave(call, models, decks):
    models.write("from afar/mesh.inc", decks.beam().replace("\n", "\r\n").encode())
    original = models.write("from afar/my beam.inp", f"*INCLUDE, INPUT=mesh.inc\n{decks.step(LOADS)}")
    before = original.read_bytes()
    assert not call("init", "--from", "from afar/my beam.inp").err
    variables = yaml.safe_load((models.folder / "my beam.yaml").read_text())["variables"]
    values = {name: float(each["mean"] if isinstance(each, dict) else each) for name, each in variables.items()}
    assert values == {"E_steel": 2e5, "density_steel": 8e-9, "b_part": 12, "h_part": 6, "force": 30, "gravity": 9810}
    assert original.read_bytes() == before

    sag = 30 * 120**3 / (3 * decks.E * 12 * 6**3 / 12)
    found = json.loads(call("eval", "my beam.yaml", "--json").out)
    assert found["responses"]["deflection"] == pytest.approx(sag, rel=0.005)
    assert 0 < found["limit_states"]["too_high"] < sag
    changed = json.loads(call("eval", "my beam.yaml", "--json", "--set", "force=60", "--set", "b_part=6").out)
    assert changed["responses"]["deflection"] == pytest.approx(4 * sag, rel=0.005)
    assert "exists" in call("init", "--from", "from afar/my beam.inp", status=2).err


@pytest.mark.parametrize(
    ("loads", "force", "meaning", "total"),
    [
        ("17, 3, -10\nTIP, 3, -15\n18, 1, 30", 50, "resultant of its 3", 40),
        ("TIP, 3, -15", 15, "on each of 2 nodes", 30),
        ("17, 3, -10\n18, 3, 8", 10, "largest of 2", 2),
    ],
)
def test_a_load_on_several_nodes_says_what_its_variable_is(call, models, decks, loads, force, meaning, total):
    models.write("job.inp", decks.slab("S4", 8) + decks.step(f"*CLOAD\n{loads}"))
    call("init", "--from", "job.inp")
    study = yaml.safe_load(text := (models.folder / "job.yaml").read_text())
    assert study["variables"]["force"]["mean"] == force and meaning in text
    models.write("job.yaml", text.replace("  responses:", "  responses:\n    held: {quantity: fz, node: ROOT}"))
    found = json.loads(call("eval", "job.yaml", "--json", "--set", f"force={2 * force}").out)
    assert found["responses"]["held"] == pytest.approx(2 * total, rel=1e-4)


@pytest.mark.parametrize(
    ("procedure", "margin"), [("*FREQUENCY\n2", "frequency - "), ("*BUCKLE\n1", "buckling - "), ("*STATIC", "- defl")]
)
def test_the_first_limit_state_follows_the_analysis(call, models, decks, procedure, margin):
    models.write("job.inp", decks.beam() + decks.step("*CLOAD\nTIP, 1, -900" * ("FREQ" not in procedure), procedure))
    call("init", "--from", "job.inp")
    (state,) = yaml.safe_load((models.folder / "job.yaml").read_text())["limit_states"].values()
    assert margin in state and "is valid" in call("check", "job.yaml").out


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (None, "cannot be read"),
        ("*NODE\n1, 0, 0, 0", "needs a *STEP"),
        ("*INCLUDE, INPUT=job.inp", "includes itself"),
        ("*ELASTIC\n{{ E }}, 0.3", "placeholders already"),
        ("*STEP\n*STATIC\n*END STEP", "no material, section or load"),
        ("*STEP\n*GREEN\n*END STEP", "no step gives"),
    ],
)
def test_nothing_is_written_for_a_deck_that_cannot_serve(call, models, text, said):
    if text:
        models.write("job.inp", text)
    assert said in call("init", "--from", "job.inp", status=2).err
    assert not list(models.folder.glob("job.*.inp")) and not (models.folder / "job.yaml").exists()


def test_a_deck_that_fails_still_gets_a_study_and_a_warning(call, models, decks):
    models.write("job.inp", decks.beam() + decks.step("*CLAOD\nTIP, 1, 1"))
    assert "CLAOD" in call("init", "--from", "job.inp").err
    shutil.rmtree(call("eval", "job.yaml", status=1).err.split("files in ")[1].rsplit("/", 1)[0])


def test_check_lists_steps_sets_and_quantities(call, ccx, decks):
    ccx.open(decks.beam() + decks.step(LOADS.split("\n**")[0]) + decks.step("", "*FREQUENCY\n3"), {"y": "frequency"})
    lines = call("check", "study.yaml").out.splitlines()
    static, modal = (line for line in lines if line.startswith("Step "))
    assert {"ux", "fz", "mises", "My", "limit_factor"} <= set(static.split()) and "peeq" not in static
    assert modal.endswith("for 3 mode(s), gives: frequency")
    assert {"  ROOT: 1 node(s), held along x y z", "  TIP: 1 node(s), loaded"} <= set(lines)
    assert any(line.startswith("  PART: 6 B32R; gives sxx") for line in lines)


def test_eval_shows_arrays_places_and_warnings(call, ccx, decks):
    asked = {"few": "uz node=TIP reduce=none", "many": "uz node=all reduce=none", "top": "mises member=all"}
    ccx.open(decks.slab("S4R", 8) + decks.step("*CLOAD\nTIP, 3, 0.01"), asked)
    said = call("eval", "study.yaml")
    assert "few[1]" in said.out and "highest of 18" in said.out and "at node" in said.out
    assert said.err.startswith("warning: S4R elements")
    found = json.loads(call("eval", "study.yaml", "--json").out)
    assert len(found["responses"]["many"]) == 18 and found["places"]["few"] == ["node 17", "node 18"]


def test_one_run_gives_the_responses_and_a_file_for_paraview(call, ccx, decks, models):
    models.write("ccx.sh", f'#!/bin/sh\necho "$1" >> {models.folder}/calls\nexec ccx "$@"\n').chmod(0o755)
    text = decks.slab("S8") + decks.step("*BOUNDARY\nTIP, 5, 5, 0.01") + decks.step("", "*FREQUENCY\n2")
    ccx.open(text, {"y": "uz node=TIP"}, executable="./ccx.sh")
    call("eval", "study.yaml", "--vtu", "out.vtu")
    mesh = meshio.read("out.vtu")
    assert (models.folder / "calls").read_text().count("-i") == 1
    assert mesh.cells[0].type == "hexahedron20" and mesh.cell_data["element"][0].tolist() == [1, 2, 3, 4]
    corners = mesh.points[mesh.cells[0].data]
    assert corners[:, 16] == pytest.approx((corners[:, 0] + corners[:, 4]) / 2)
    x, _, z = mesh.points.T
    assert mesh.point_data["stress"][:, 0] == pytest.approx(decks.E * 0.01 / 120 * z, abs=0.1)
    assert mesh.point_data["displacement"][:, 2] == pytest.approx(-0.01 / 120 * x**2 / 2, abs=1e-3)
    assert {"mises", "s1", "mode_1", "mode_2"} <= set(mesh.point_data)


def test_the_buckling_mode_that_is_drawn_is_the_lowest(call, ccx, decks):
    ccx.open(decks.beam() + decks.step("*CLOAD\nTIP, 1, -1e7", "*BUCKLE\n1"), {"y": "buckling_factor"})
    call("eval", "study.yaml", "--vtu", "out.vtu")
    mesh = meshio.read("out.vtu")
    sway = np.abs(mesh.point_data["buckling_mode_1"][:, 2])
    assert sway / sway.max() == pytest.approx(1 - np.cos(mesh.points[:, 0] * np.pi / 240), abs=0.01)


def test_shares_by_place_are_written_on_the_mesh(ccx, decks, models):
    backend = ccx.open(decks.slab("S8R", 2) + decks.step(""), {"y": "mises member=all"})
    fields = {"a": {"node 2 top": 0.5, "y: node 2 bottom": 0.25, "sag": 0.25}, "b": {"element 2 point 7": 1.0}}
    backend.export_places({"x": 1.0}, fields, models.folder / "places.vtu")
    mesh = meshio.read(models.folder / "places.vtu")
    assert mesh.point_data["a"].tolist() == [0.75 * (node == 2) for node in mesh.point_data["node"]]
    assert mesh.cell_data["b"][0].tolist() == [0, 1]


def test_a_mangled_deck_gets_a_template_or_is_refused(decks, mangle):
    from betaband.backends.calculix.deck.deck import Deck
    from betaband.backends.calculix.deck.parameters import parametrised
    from betaband.backends.calculix.describe import describe_deck
    from betaband.backends.external.failures import RunFailed
    from betaband.backends.external.templates import Template

    for content in mangle(f"\n{decks.beam(count=1)}{decks.step(LOADS)}".encode(), 300):
        try:
            deck = Deck(content.decode("latin-1"))
        except RunFailed:
            continue
        template, parameters = parametrised(deck)
        names = {each.name for each in parameters}
        assert Template(template.encode(), "job.inp", names).names == names and describe_deck("job.inp", deck)
