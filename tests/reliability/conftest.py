"""The `banded` fixture: a problem on a surrogate whose band is given, so that what follows from it is known exactly."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from betaband.columns import length
from betaband.reliability.problem import Problem
from betaband.study.load import build_study

U = {"distribution": "normal", "mean": 0, "std": 1}


@dataclass(frozen=True)
class GivenBand:
    functions: dict  # for each response, from the points to the centre and the two edges
    box: dict
    position: object = None
    inexact: tuple = ()
    noise: tuple = ()

    @property
    def responses(self):
        return tuple(self.functions)

    def band(self, points):
        bands = {name: function(**points) for name, function in self.functions.items()}
        return tuple({name: band[edge] for name, band in bands.items()} for edge in range(3))

    def least_magnitude(self, name, points):
        return np.zeros(length(points))

    def predict(self, points):
        return self.band(points)[0]

    def failed_run_position(self, points):
        return self.position(**points) if self.position else np.zeros(length(points))

    def unknown(self, points):
        return self.failed_run_position(points) > 0.5

    def only(self, names):
        return replace(self, functions={name: f for name, f in self.functions.items() if name in names})


@pytest.fixture
def banded():
    def build(g, box=None, position=None, variables=None, **functions):
        study = build_study({"variables": {"a": U, "b": U} | (variables or {}), "model": {}, "limit_states": {"g": g}})
        return Problem.of(study).on(GivenBand(functions, box or {}, position))

    return build
