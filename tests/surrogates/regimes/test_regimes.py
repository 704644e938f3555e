import numpy as np
import pytest

from betaband.surrogates.storage import load, save

JUMPS = {
    "beyond the range": lambda x: np.exp(0.3 * x[:, 0]) + x[:, 1] / 4 + 5 * (x[:, 0] + x[:, 2] > 0.6),
    "within the range": lambda x: 2 * x[:, 0] + x[:, 1] - 0.7 * (x[:, 1] - x[:, 2] > 0.3),
}


@pytest.mark.parametrize("name", JUMPS)
def test_a_jump_gets_a_fit_on_each_side(bench, name, tmp_path):
    case = bench(JUMPS[name], 3)
    save(case.train("auto", 70), tmp_path / "surrogate.json")
    surrogate, points = load(tmp_path / "surrogate.json"), case.draw(2000)
    y, (centre, low, high) = case.truth(points), surrogate.band(points)
    assert surrogate.validation["y"]["kind"].startswith("two regimes")
    assert np.quantile(np.abs(centre["y"] - y), 0.9) < 0.01
    assert np.mean((low["y"] - 1e-9 <= y) & (y <= high["y"] + 1e-9)) > 0.9


def test_a_steep_but_smooth_response_stays_whole(bench):
    surrogate = bench(lambda x: np.exp(4 * x[:, 0] + x[:, 1] * x[:, 2] + np.sin(x[:, 1])), 3).train("auto", 40)
    assert "regimes" not in surrogate.validation["y"]["kind"]


def test_where_the_structure_collapses_is_learnt_and_is_not_unknown(bench):
    def sway(x):
        load = 0.6 + 0.3 * x[:, 0] - 0.2 * x[:, 1] + 0.2 * x[:, 2] ** 2
        return np.where(load < 1, 1 / (1.2 - load), np.inf)

    case = bench(sway, 3)
    surrogate, points = case.train("auto", 100), case.draw(2000)
    collapsed, (centre, low, high) = np.isinf(case.truth(points)), surrogate.band(points)
    assert not surrogate.unknown(points).any()
    assert np.mean(np.isinf(centre["y"]) != collapsed) < 0.06
    assert np.isinf(high["y"][collapsed]).mean() > 0.9 and np.isfinite(low["y"][~collapsed]).mean() > 0.99
