"""The keys of profiles, combinations, vehicles and checks keep their meaning. Nothing in v3/ may be changed."""

from pathlib import Path

import pytest

from betaband.columns import single
from betaband.setup.setup import Setup
from betaband.study.load import load_study


def test_a_crane_runway_and_a_hung_canopy(tmp_path):
    backend = Setup(load_study(Path(__file__).parent / "v3/crane.yaml")).backend
    (runs,) = backend.run(single({"Q": 1.5, "loss": 0.01}), tmp_path)
    moment, modulus = 80 * 0.0178 * 100 / 8 + 150 * 10 / 4, 0.004 * 0.99 + 0.01 * 0.98**2 / 4
    expected = {"used": moment / (modulus * 2e5), "hanger": 15, "working": 3.75}
    assert {name: column[0] for name, column in runs.responses.items()} == pytest.approx(expected)
