"""The keys that save runs keep their meaning, and a two-level surrogate opens. Nothing in v3/ may be changed."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import betaband
from betaband.surrogates.storage import load

V3 = Path(__file__).parent / "v3"


def test_a_coarse_model_with_reuse_until_a_verdict():
    summary = betaband.solve(V3 / "coarse.yaml").summary
    row, pf = summary["results"][-1], norm.sf(3 * math.asinh(2) / math.sqrt(2))
    assert summary["verdict"]["target"] == "met" and row["ci_lower"] / 1.02 <= pf <= row["ci_upper"] * 1.02
    assert summary["evaluations"]["coarse"] > 0 == summary["evaluations"]["reused"]


def test_an_axial_design_that_moves():
    row = betaband.solve(V3 / "recentre.yaml").summary["results"][-1]
    assert (row["beta_lower"], row["beta_upper"]) == pytest.approx((2, 3), abs=0.01)


def test_a_stored_surrogate_of_two_levels_predicts_the_fine_model():
    surrogate, at = load(V3 / "two-level-surrogate.json"), np.array([1.5, 2.2])
    assert "the coarse model" in surrogate.validation["y"]["kind"]
    assert surrogate.predict({"a": at, "b": at})["y"] == pytest.approx(0.9 * np.sinh(2 * at / 3), rel=0.02)
