"""The worked examples on outside programs, copied out as by `betaband init` and held against theory."""

import importlib.util
import math
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest
import yaml
from scipy.stats import norm

from betaband import pipeline
from betaband.cli.examples import copy_example
from betaband.cli.other_inputs import pointer
from betaband.errors import AnalysisError
from betaband.evaluation.evaluator import Evaluator
from betaband.setup.nominal import nominal_point, run_once
from betaband.setup.setup import Setup
from betaband.study.load import load_study


def needs(*programs):
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=f"needs {' and '.join(programs)}")


@pytest.fixture
def example(tmp_path):
    def opened(name, model=(), **keys):
        if not (path := tmp_path / f"{name}.yaml").exists():
            copy_example(name, tmp_path)
        study = yaml.safe_load(path.read_text()) | keys
        path.write_text(yaml.safe_dump(study | {"model": study["model"] | dict(model)}))
        return Setup(load_study(path))

    return opened


def once(setup, *settings):
    return run_once(setup, nominal_point(setup, list(settings)))


def without_failure_texts(setup):
    options = setup.model.options.model_copy(update={"fail_on": None})
    return Setup(setup.study, model=options)


@needs("gmsh", "ccx")
def test_a_hole_of_any_size_concentrates_stress_as_in_theory(example, tmp_path):
    setup, radius = example("holed_plate"), np.array([10.0, 15.0, 20.0, 20.0])
    points = {"radius": radius, "stretch": np.array([0.05, 0.05, 0.05, 0.1])}
    runs = Evaluator(setup.backend, cache := tmp_path / "cache").run(points)
    heywood = 2 + (1 - radius / 50) ** 3  # on the net section; up to 3% below Howland's series at these sizes
    assert runs.responses["peak"] == pytest.approx(heywood * runs.responses["pull"] / (50 - radius), rel=0.04)
    assert len(list(cache.glob("steps-1/*/*.zip"))) == 3

    # Every run has values at the places of the nominal mesh, and the top of the hole governs.
    parts = runs.parts["peak"].values
    assert np.isfinite(parts).all() and (parts.max(axis=1) == runs.responses["peak"]).all()
    for run in parts[:3]:
        worst = {runs.places["peak"][at]: 1.0 for at in np.flatnonzero(run == run.max())}
        setup.backend.export_places(setup.inputs.nominal(), {"critical": worst}, tmp_path / "critical.vtu")
        mesh = meshio.read(tmp_path / "critical.vtu")
        x, y, _ = mesh.points[mesh.point_data["critical"] > 0].T
        assert x.min() < 1 and y.min() == pytest.approx(15, abs=0.1) and y.max() < 21

    further = example("holed_plate", {"responses": {"peak": {"quantity": "ux", "node": 3}}})
    solved = []
    evaluator = Evaluator(further.backend, cache, on_start=solved.append)
    assert evaluator.run(points).responses["peak"] == pytest.approx(points["stretch"]) and not solved
    assert [each.code for each in further.backend.review(evaluator.outputs(points))] == ["renumbered_mesh"]


@needs("gmsh", "ccx")
def test_a_mesher_that_fails_is_named(example, tmp_path):
    example("holed_plate")
    (tmp_path / "fe_models/holed_plate.geo").write_text("Point(1) = {{ radius }}")
    with pytest.raises(AnalysisError, match=r"step 1 before the solver \(gmsh\).*betaband-before-1\.log"):
        once(example("holed_plate"))


@needs("mystran")
def test_the_nastran_mast_fails_as_often_as_a_cantilever(example, tmp_path):
    (row, *_) = pipeline.complete(example("nastran_mast")).fields["results"]
    e, i, w = (math.log(1 + cov**2) for cov in (0.03, 0.05, 0.25))
    median = 8e3 * 6000**3 / (3 * 210e3 * 8.5e7) * math.exp((e + i - w) / 2)
    assert row["pf"] == pytest.approx(norm.sf(math.log(60 / median) / math.sqrt(e + i + w)), rel=0.05)
    deck = tmp_path / "fe_models/nastran_mast.bdf"
    deck.write_text(deck.read_text().replace("MAT1           1", "MAT1           9"))
    with pytest.raises(AnalysisError, match=r"MATERIAL 1 ON PBAR 1 UNDEFINED"):
        once(example("nastran_mast"))


@needs("OpenSees")
def test_the_opensees_hanger_yields_as_in_theory(example, tmp_path):
    setup, upright = example("opensees_hanger"), 210e3 * 400 / 2000
    slanting, first_yield = upright / math.sqrt(2), 300 * 400 / upright
    for load in (100e3, 250e3):
        elastic = load / (upright + slanting)
        beyond = (load - first_yield * (upright + slanting)) / (0.02 * upright + slanting)
        expected = elastic if elastic < first_yield else first_yield + beyond
        assert once(setup, f"P={load}").runs.responses["drop"] == pytest.approx(-expected, rel=1e-6)
    script = tmp_path / "fe_models/opensees_hanger.tcl"
    script.write_text(script.read_text().replace("210000.0 0.02", "210000.0 0.0"))
    with pytest.raises(AnalysisError, match="analyze failed"):
        once(example("opensees_hanger"), "P=400e3")
    (notice,) = once(without_failure_texts(example("opensees_hanger")), "P=400e3").notices
    assert notice.invalidates and "fail_on" in notice.message


@pytest.mark.skipif(not importlib.util.find_spec("KratosMultiphysics"), reason="needs Kratos")
def test_the_kratos_wall_sways_as_a_timoshenko_beam(example):
    bending, shear = 150e3 * 12**3 / (3 * 30e9 * 0.2 * 3**3 / 12), 150e3 * 12 / (30e9 / 2.4 * 0.2 * 3 * 5 / 6)
    assert once(example("kratos_wall")).runs.responses["sway"] == pytest.approx(bending + shear, rel=0.015)


@pytest.mark.parametrize(
    ("source", "name", "nearest"),
    [
        ("nastran_mast.bdf", "mast.dat", "nastran_mast"),
        ("nastran_mast.bdf", "mast.inp", "nastran_mast"),
        ("opensees_hanger.tcl", "frame.txt", "opensees_hanger"),
        ("holed_plate.geo", "part.geo", "holed_plate"),
        ("kratos_wall.py", "main.py", "kratos_wall"),
        ("six_bar.inp", "deck.txt", None),
    ],
)
def test_init_points_to_the_nearest_example(project, source, name, nearest):
    said = pointer(project.write(name, Path(project.root, "fe_models", source).read_bytes()))
    assert said is None if nearest is None else f"betaband init {nearest}`" in said
