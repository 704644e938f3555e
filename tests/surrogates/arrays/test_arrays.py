import json

import numpy as np
import pytest

import betaband
from betaband.columns import Parts, Runs, extreme, matrix
from betaband.errors import AnalysisError
from betaband.study.expressions import Expression
from betaband.surrogates import SURROGATES, train
from betaband.surrogates.storage import load, save


def stresses(x, places=12):
    """Of either sign, around a ring under two moments, with a section that varies."""
    angles = np.linspace(0, 2 * np.pi, places, endpoint=False) + 0.1
    return (np.outer(x[:, 0], np.cos(angles)) + np.outer(x[:, 1], np.sin(angles)) + 0.1) * np.exp(0.3 * x[:, [2]])


def trained(ring, count, runs_of, *limit_states, kind="auto"):
    points = ring.draw(count, seed=1)
    runs = runs_of(points, ring.truth(points))
    return train(SURROGATES[kind](), runs, ring.inputs, 1, [Expression(text) for text in limit_states])


def as_array(points, values):
    return Runs(points, {"y": values})


def as_extreme(kind):
    names = tuple(f"node {i}" for i in range(12))
    return lambda points, y: Runs(points, {"y": extreme(y, kind)}, parts={"y": Parts(y, kind)}, places={"y": names})


@pytest.mark.parametrize("kind", ["max", "min", "max_abs", "signed_max_abs"])
def test_an_extreme_is_learnt_through_its_parts(bench, kind):
    ring = bench(stresses, 3)
    surrogate, points = trained(ring, 40, as_extreme(kind)), ring.draw(1000)
    y, (centre, low, high) = extreme(ring.truth(points), kind), surrogate.band(points)
    assert np.all((low["y"] <= centre["y"]) & (centre["y"] <= high["y"]))
    assert np.quantile(np.abs(centre["y"] - y), 0.95) < 0.005
    places = [int(name.removeprefix("node ")) for name in surrogate.places("y")]
    assert surrogate.parts("y", points).values == pytest.approx(ring.truth(points)[:, places], abs=0.05)


@pytest.mark.parametrize("kind", ["max", "signed_max_abs"])
def test_the_band_of_an_extreme_holds_over_several_designs(bench, kind):
    """The errors of one design go together, so its own share held says little."""
    ring, held = bench(lambda x: stresses(x) / (1.3 + np.sin(2 * x[:, [0]] * x[:, [1]] + np.arange(12))), 3), []
    points = ring.draw(500)
    y = extreme(ring.truth(points), kind)
    for count in (20, 30, 40, 60):
        _, low, high = trained(ring, count, as_extreme(kind)).band(points)
        held.append(np.mean((low["y"] <= y) & (y <= high["y"])))
    assert np.mean(held) > 0.9


def test_a_tension_and_a_compression_that_tie_are_still_learnt_through_their_parts(bench, tmp_path):
    """A solver gives the positive one, whichever rounding makes the greater."""

    def tied(points, values):
        parts = np.hstack([values, -values * (1 + 1e-15)])
        return Runs(points, {"y": np.abs(values).max(axis=1)}, parts={"y": Parts(parts, "signed_max_abs")})

    ring = bench(stresses, 3)
    surrogate, points = trained(ring, 40, tied), ring.draw(1000)
    truth = np.abs(ring.truth(points)).max(axis=1)
    assert 0 < len(surrogate.places("y")) <= 12
    assert np.quantile(np.abs(surrogate.predict(points)["y"] - truth), 0.95) < 0.005
    assert np.quantile(np.abs([edge["y"] - truth for edge in surrogate.band(points)]), 0.95) < 0.02
    save(surrogate, tmp_path / "surrogate.json")
    assert load(tmp_path / "surrogate.json").predict(points)["y"] == pytest.approx(surrogate.predict(points)["y"])


def test_runs_stored_without_parts_are_learnt_as_they_are(bench):
    def partly(points, values):
        runs = as_extreme("max")(points, values)
        runs.parts["y"].values[:5] = np.nan
        return runs

    assert trained(bench(stresses, 3), 12, partly).places("y") == ()


def test_a_peak_that_is_smoother_than_its_parts_is_learnt_directly(bench):
    times = np.linspace(0, 1, 400)
    history = bench(lambda x: (2 + x[:, [0]]) * np.sin(np.outer(40 + 25 * x[:, 1], times) + 9 * x[:, [2]]), 3)
    surrogate = trained(history, 30, lambda points, y: Runs(points, {"y": y.max(axis=1)}, parts={"y": Parts(y, "max")}))
    points = history.draw(200)
    assert surrogate.predict(points)["y"] == pytest.approx(2 + points["x0"], rel=0.01)


def test_the_square_of_a_von_mises_stress_is_found_to_be_quadratic(bench):
    mises = bench(lambda x: np.hypot(stresses(x * [1, 1, 0]), 3**0.5 * x[:, [2]]), 3)
    surrogate, points = trained(mises, 16, as_array), mises.draw(100)
    assert surrogate.predict(points)["y"] == pytest.approx(mises.truth(points), abs=1e-5)


def test_a_mesh_is_reduced_to_the_places_that_govern_and_to_a_few_shapes(bench, tmp_path):
    mesh = bench(lambda x: stresses(x, 6000), 3)
    surrogate, points = trained(mesh, 40, as_array, "2 - max(abs(y))"), mesh.draw(200)
    y = mesh.truth(points)
    assert surrogate.responses == ("max(abs(y))",) and len(surrogate.places("max(abs(y))")) <= 256
    assert surrogate.only({"y"}).predict(points)["max(abs(y))"] == pytest.approx(np.abs(y).max(axis=1), abs=0.03)

    save(surrogate, path := tmp_path / "surrogate.json")
    assert json.loads(path.read_text())["format"] == 2 and path.stat().st_size < y[:40].nbytes
    table = betaband.load_surrogate(path).predict(points)
    assert table[[f"y[{place}]" for place in range(6000)]].to_numpy() == pytest.approx(y, abs=0.03)


def test_the_gradient_of_an_extreme_is_that_of_its_governing_part(bench):
    planes = np.array([[1, 2, 0], [-1, 0, 3], [0, -2, 1], [2, -1, -1], [-2, 1, -2], [0, 3, 1.0]])
    ring = bench(lambda x: x @ planes.T, 3)
    points = ring.draw(20)
    slopes = trained(ring, 12, as_array, "1 - max(y)").gradient(points)["max(y)"]
    assert matrix(slopes, ring.names) == pytest.approx(planes[ring.truth(points).argmax(axis=1)], abs=1e-5)


def test_other_types_learn_a_short_array_place_by_place_and_refuse_a_long_one(bench):
    ring = bench(lambda x: stresses(x * [1, 1, 0]), 3)
    points = ring.draw(20)
    assert trained(ring, 12, as_array, kind="pce").predict(points)["y"] == pytest.approx(ring.truth(points))
    with pytest.raises(AnalysisError, match="auto or kriging"):
        trained(bench(lambda x: stresses(x, 100), 3), 12, as_array, kind="pce")


def test_other_types_still_learn_the_extreme_of_a_long_array(bench):
    assert trained(bench(lambda x: stresses(x, 100), 3), 12, as_array, "1 - max(y)", kind="pce").responses == (
        "max(y)",
    )


def test_a_mesh_that_would_be_predicted_for_every_sample_is_refused_with_the_remedy(bench):
    with pytest.raises(AnalysisError, match=r"600 places.*Move it outside"):
        trained(bench(lambda x: stresses(x, 600), 3), 12, as_array, "1 - max(abs(y - R))")
