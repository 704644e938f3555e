import numpy as np
import pytest

REGIONS = {
    "beyond a slanted plane": (6, lambda x: x[:, 0] + x[:, 1] > 1),
    "at both ends": (3, lambda x: np.abs(x[:, 0]) > 0.7),
    "in the middle": (2, lambda x: np.hypot(x[:, 0], x[:, 1]) < 0.5),
}


@pytest.mark.parametrize("dimension, crashes", REGIONS.values(), ids=REGIONS)
def test_the_response_is_unknown_where_runs_fail(bench, dimension, crashes):
    case = bench(lambda x: np.where(crashes(x), np.nan, x[:, 0]), dimension)
    points, fresh = case.draw(250, seed=1), case.draw(5000)
    surrogate = case.train("quadratic", points)
    assert (surrogate.unknown(points) == np.isnan(case.truth(points))).all()
    unknown, crashed = surrogate.unknown(fresh), np.isnan(case.truth(fresh))
    assert np.sum(unknown != crashed) < 0.25 * crashed.sum()


def test_scattered_failures_each_stay_unknown(bench):
    case = bench(lambda x: np.where(np.sin(1e6 * x[:, 0]) > 0.9, np.nan, x[:, 0]), 8)
    points = case.draw(300)
    assert (case.train("quadratic", points).unknown(points) == np.isnan(case.truth(points))).all()


def test_nothing_is_unknown_when_no_run_failed(bench):
    case = bench(lambda x: x[:, 0], 2)
    assert not case.train("quadratic", 10).unknown({"x0": np.array([1e9]), "x1": np.zeros(1)}).any()
