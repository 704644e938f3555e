"""Responses over many members or nodes, the parts of extremes, and what the cache can serve without a run."""

from importlib.util import find_spec

import meshio
import numpy as np
import pytest
from pytest import approx

from betaband.backends.base import former_fingerprint
from betaband.columns import extreme
from betaband.errors import InputError
from betaband.evaluation.evaluator import Evaluator

# Two spans of 6, the first loaded: the moment over the middle support is -w L^2 / 16.
SPANS = """\
nodes: {a: [0, 0], b: [6, 0], c: [12, 0]}
sections: {s: {type: beam, E: 2e8, A: 0.01, Iz: 1e-4, Wz: 1e-3, Mpz: 100}}
members: {left: {nodes: [a, b], section: s}, right: {nodes: [b, c], section: s}}
supports: {a: pinned, b: [uy], c: [uy]}
loads: [{member: left, wy: -w}, {node: c, fx: 20}]
"""
SAGGING, HOGGING = 49 / 512 * 36, -36 / 16
BACKENDS = [
    "frame",
    pytest.param("opensees", marks=pytest.mark.skipif(not find_spec("openseespy"), reason="no OpenSeesPy")),
]


def opened(models, backend="frame", text=SPANS, **responses):
    models.write("spans.yaml", text)
    return models.open({"backend": backend, "file": "spans.yaml", "responses": responses}, ["w"])


@pytest.mark.parametrize("backend", BACKENDS)
def test_each_reduction_and_its_parts(models, backend):
    responses = {each or "worst": {"quantity": "Mz", "members": "all", "reduce": each} for each in (None, "none")}
    responses |= {
        f"the_{each}": {"quantity": "Mz", "members": ["left", "right"], "reduce": each}
        for each in ("max", "min", "mean")
    }
    responses |= {
        "lift": {"quantity": "fy", "nodes": "all", "reduce": "sum"},
        "s": {"quantity": "stress", "member": "left"},
    }
    responses["each"] = responses.pop("none")
    runs = models.run(opened(models, backend, **responses), w=[1, -2])
    found = {name: column[0].tolist() for name, column in runs.responses.items()}
    assert found.pop("each") == approx([SAGGING, HOGGING]) and runs.places["each"] == ("left", "right")
    assert found == approx(
        {"worst": SAGGING, "the_max": SAGGING, "the_min": HOGGING, "the_mean": (SAGGING + HOGGING) / 2, "lift": 6}
        | {"s": 2000 + 1000 * SAGGING}
    )
    assert runs.places["worst"] == ("left, end 1", "left, span", "left, end 2", "right, end 1", "right, end 2")
    assert runs.parts["worst"].values[1] == approx(-2 * runs.parts["worst"].values[0], abs=1e-9)
    assert set(runs.parts) == {"worst", "the_max", "the_min", "s"}
    for name, parts in runs.parts.items():
        assert extreme(parts.values, parts.extreme) == approx(runs.responses[name])


@pytest.mark.parametrize(
    "response, words",
    [
        ({"quantity": "Mz", "members": ["left", "rigth"]}, "Did you mean 'right'"),
        ({"quantity": "Mz", "members": []}, "list is empty"),
        ({"quantity": "Mz", "members": "all", "member": "left"}, "Give 'member' or 'members'"),
        ({"quantity": "uy", "members": "all"}, "Remove 'members'"),
        ({"quantity": "uy", "node": "a", "mode": 2}, "Remove 'mode'"),
        ({"quantity": "frequency"}, "no mass"),
        ({"quantity": "buckling_factor"}, "compress no member"),
    ],
)
def test_bad_responses_are_placed_in_the_study(models, response, words):
    with pytest.raises(InputError) as caught:
        opened(models, r=response).check({"w": 1.0})
    assert "model.responses.r" in str(caught.value) and words in str(caught.value)


def test_shares_of_failures_become_a_field_on_the_members(models):
    backend, path = opened(models, m={"quantity": "Mz", "members": "all"}), models.folder / "critical.vtu"
    backend.export_places({"w": 1.0}, {"critical": {"left, span": 0.5, "left, end 2": 0.2, "right, end 1": 0.3}}, path)
    cells = meshio.read(path).cell_data
    assert cells["critical"][0] == approx(np.where(cells["member"][0] == 1, 0.7, 0.3))


@pytest.mark.parametrize(
    "backend, first", [("frame", {"quantity": "collapse_factor"}), ("opensees", {"quantity": "rz", "node": "a"})]
)
def test_adding_or_renaming_a_response_costs_no_run(models, backend, first):
    if backend == "opensees" and not find_spec("openseespy"):
        pytest.skip("no OpenSeesPy")
    points, cache = {"w": np.array([1.0, 3.0])}, models.folder / "cache"
    Evaluator(opened(models, backend, old=first), cache).run(points)
    later = opened(models, backend, new=first, m={"quantity": "Mz", "members": "all"})
    runs, missing = Evaluator(later, cache).known(points)
    fresh = models.run(later, **points)
    assert not missing.any() and runs.responses["m"] == approx(SAGGING * points["w"])
    assert runs.parts["m"].values.tobytes() == fresh.parts["m"].values.tobytes()


def test_the_first_release_knew_the_model_by_the_same_name(models):
    """Keys that a model does not use must leave that name alone."""
    backend = opened(models, m={"quantity": "Mz", "member": "left"}, c={"quantity": "collapse_factor"})
    assert former_fingerprint(backend, backend.former()[0].identity) == "1a3a29c76bf93cfab156fe86"


def test_default_axes_do_not_flip_as_a_column_leans(models):
    text = """\
nodes: {1: [0, 0, 0], 2: [0, 0.1 * w, 4]}
members: {c: {nodes: [1, 2], type: beam, E: 2e8, G: 8e7, A: 0.01, Iz: 1e-4, Iy: 1e-4, J: 2e-5}}
supports: {1: fixed}
loads: [{node: 2, fx: 10}]
"""
    runs = models.run(opened(models, text=text, m={"quantity": "My", "member": "c", "end": 1}), w=[-3, 0, 1.7, 1.9, 3])
    assert runs.responses["m"] == approx([-40] * 5, rel=0.01)


def test_what_an_analysis_leaves_out_is_warned_of(models):
    def codes(rise, quantity, more="", analysis="second_order"):
        text = f"""\
analysis: {analysis}
nodes: {{1: [0, 0], 2: [10, {rise}], 3: [20, 0]}}
sections: {{s: {{E: 2e8, A: 1e-3, {more}}}}}
members: {{a: {{nodes: [1, 2], section: s}}, b: {{nodes: [2, 3], section: s}}}}
supports: {{1: pinned, 3: pinned}}
loads: [{{node: 2, fy: -3 * w}}]
"""
        return [
            each.code for each in opened(models, text=text, r={"quantity": quantity, "node": 2}).cautions({"w": 1.0})
        ]

    assert codes(10, "uy", "type: truss") == ["bar_cannot_buckle"] and codes(10, "uy", "type: truss, Iz: 1e-4") == []
    assert codes(0.5, "uy", "type: truss, Iz: 1e-4") == ["shallow_arch"]
    assert codes(10, "uy", "type: beam, Iz: 1e-4, bow: 0.01", "first_order") == ["bow_ignored"]
