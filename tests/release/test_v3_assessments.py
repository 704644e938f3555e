"""The keys of an assessment keep their meaning. Nothing in v3/ may be changed."""

from pathlib import Path

import pytest

from betaband import pipeline
from betaband.setup.setup import Setup
from betaband.study.load import load_study


def summary(name):
    return pipeline.complete(Setup(load_study(Path(__file__).parent / "v3" / name))).fields


def test_options_catalogues_nominal_values_and_targets():
    rows = {(row["name"], row["limit_state"]): row for row in summary("options.yaml")["results"] if row["governs"]}
    expected = {("as_built", "uls"): 2.5, ("as_built", "sls"): 0.5, ("plated", "uls"): 5, ("plated", "sls"): 3}
    assert {key: row["beta_lower"] for key, row in rows.items()} == pytest.approx(expected, abs=0.06)
    assert all((row["verdict"]["target"] == "met") == (row["name"] == "plated") for row in rows.values())


def test_a_calibration():
    assert summary("calibration.yaml")["calibration"]["factors"] == pytest.approx({"gM": 3.75}, abs=0.03)
