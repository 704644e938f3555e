"""What the second release stores and accepts. Nothing in v2/ may be changed or made again."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import betaband
from betaband.evaluation.evaluator import Evaluator
from betaband.setup.points import planned_points
from betaband.setup.setup import Setup
from betaband.study.load import load_study

V2 = Path(__file__).parent / "v2"


@pytest.fixture
def cached(project):
    """The cached runs of a study's design after an edit of its text. No solver that works is at hand."""
    shutil.copytree(V2, project.folder, dirs_exist_ok=True)
    project.write("ccx.sh", "#!/bin/sh\necho Version 2.20\n").chmod(0o755)

    def runs(name, old, new):
        text = (V2 / name).read_text().replace(old, new).replace("deck:", "executable: ./ccx.sh, deck:")
        setup = Setup(load_study(project.write(name, text)))
        evaluator = Evaluator(setup.backend, project.folder / "cache")
        found, missing = evaluator.known(setup.model_points(planned_points(setup)))
        assert not missing.any() and not found.failures and not evaluator.notices
        return found

    return runs


def test_an_array_is_served_and_a_function_s_other_output_is_read(cached):
    runs = cached("chord.yaml", "[stress]", "[stress, difference]")
    a, b = runs.points["a"], runs.points["b"]
    assert np.array_equal(runs.responses["stress"], np.column_stack([a, (a + b) / 2, b]))
    assert np.array_equal(runs.responses["difference"], a - b)


def test_a_deck_s_runs_keep_their_parts_and_give_new_responses(cached):
    more = "responses: {held: {quantity: fx, node: 1}, stress: {quantity: stress, member: 2}, "
    runs = cached("rod.yaml", "responses: {", more)
    load = runs.points["P"]
    assert runs.parts["stretch"].values.max(axis=1) == pytest.approx(load * 1000 / (200_000 * 10))
    assert runs.responses["held"] == pytest.approx(-load) and runs.responses["stress"] == pytest.approx(load / 10)


def test_a_response_that_was_read_later_is_served_without_the_output(cached, project):
    for folder in project.folder.glob("cache/*/output-1"):
        shutil.rmtree(folder)
    runs = cached("rod.yaml", "responses: {", "responses: {middle: {quantity: ux, node: 2}, ")
    assert runs.responses["middle"] == pytest.approx(runs.points["P"] * 500 / (200_000 * 10))


@pytest.mark.parametrize("name", ["chord", "lifetime", "fragility"])
def test_stored_results_open_whole_and_their_study_is_accepted(name):
    stored = betaband.load_result(folder := V2 / "results" / name)
    assert stored.summary == json.loads((folder / "summary.json").read_text())
    assert len(stored.results) == len(stored.summary["results"]) and betaband.load_study(V2 / f"{name}.yaml")


def test_the_stored_runs_and_surrogate_keep_the_places_of_an_array():
    stored = betaband.load_result(V2 / "results/chord")
    assert stored.runs["stress[2]"].tolist() == stored.runs["b"].tolist()
    assert stored.surrogate.predict({"a": 210, "b": 170})["stress[1]"][0] == pytest.approx(190)


def test_stored_curves_mean_what_they_meant():
    last = betaband.load_result(V2 / "results/lifetime").summary["over_time"][-1]
    assert last["time"] == 3 and last["pf"] == pytest.approx(1 - norm.cdf([2.9, 2.8, 2.7]).prod(), rel=0.05)
    fit = betaband.load_result(V2 / "results/fragility").summary["fragility_fit"][0]
    assert (fit["median"], fit["dispersion"]) == pytest.approx((0.8, 0.4), rel=0.03)
