import numpy as np
import pytest

from betaband.reliability.bounds.coordinate_search import COARSE, MEDIUM, minimise


@pytest.mark.parametrize("resolution", [COARSE, MEDIUM])
@pytest.mark.parametrize("dimension", [1, 3, 12])
@pytest.mark.parametrize("power", [1, 2])
def test_minima_inside_near_and_beyond_the_ends(resolution, dimension, power):
    centres = np.random.default_rng(1).uniform(-0.2, 1.2, (200, dimension))
    _, points = minimise(lambda rows, y: np.sum(np.abs(y - centres[rows]) ** power, axis=1), 200, dimension, resolution)
    assert points == pytest.approx(np.clip(centres, 0, 1), abs=0.016 if resolution is COARSE else 0.006)


def test_a_saddle_at_the_centre_does_not_hold_the_search():
    values, _ = minimise(lambda rows, y: np.prod(y - 0.5, axis=1), 1, 6, MEDIUM)
    assert values[0] == -(0.5**6)


def test_a_valley_across_the_axes():
    def valley(rows, y):
        return 5 * (y[:, 0] - y[:, 1] - 0.1) ** 2 + (y[:, 0] + y[:, 1] - 0.7) ** 2

    assert minimise(valley, 1, 2, MEDIUM)[1][0] == pytest.approx([0.4, 0.3], abs=0.005)
