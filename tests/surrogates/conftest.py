import numpy as np
import pytest

from betaband.columns import Runs
from betaband.study.load import build_study
from betaband.surrogates import SURROGATES, train
from betaband.uncertainty.inputs import Inputs


class Bench:
    """Trains on a function of a (runs, variables) array, which fails where it gives NaN."""

    def __init__(self, function, variables):
        if isinstance(variables, int):
            variables = [{"distribution": "uniform", "lower": -1, "upper": 1}] * variables
        self.function, self.names = function, tuple(f"x{i}" for i in range(len(variables)))
        keys = {"variables": dict(zip(self.names, variables, strict=True)), "limit_states": {"g": "x0"}}
        self.inputs = Inputs(build_study(keys))

    def draw(self, size, seed=99):
        return self.inputs.points(np.random.default_rng(seed).normal(size=(size, len(self.names))))

    def truth(self, points):
        with np.errstate(invalid="ignore"):
            return self.function(np.column_stack([points[name] for name in self.names]))

    def train(self, kind, points, /, **keys):
        points = self.draw(points, seed=points) if isinstance(points, int) else points
        y = self.truth(points)
        runs = Runs(points, {"y": y}, dict.fromkeys(np.flatnonzero(np.isnan(y)).tolist(), "crashed"))
        return train(SURROGATES[kind](**keys), runs, self.inputs, 1)

    def error(self, surrogate):
        """On fresh points, as a share of the response's standard deviation."""
        points = self.draw(2000)
        y = self.truth(points)
        return np.sqrt(np.mean((surrogate.predict(points)["y"] - y) ** 2)) / y.std()

    def coverage(self, surrogate):
        points = self.draw(2000)
        (_, low, high), y = surrogate.band(points), self.truth(points)
        return np.mean((low["y"] <= y) & (y <= high["y"]))


@pytest.fixture
def bench():
    return Bench
