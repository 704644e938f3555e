"""Surrogates of format 2, as first released. The files are never to be made again."""

import json
from pathlib import Path

import numpy as np
import pytest

import betaband
from betaband.surrogates.storage import load, save

FOLDER = Path(__file__).parent.parent / "release/surrogates-2"
A, B = np.array([-0.6, 0.1, 0.8]), np.array([0.3, -0.7, 0.7])
STORED = {
    "mesh": ("y[599]", lambda a, b: a + b),
    "extreme": ("max(y)", lambda a, b: np.maximum(a, a + b)),
    "jump": ("y", lambda a, b: a + 9 * (a + b > 0.5)),
    "collapse": ("y", lambda a, b: np.where(a + b > 0.5, np.inf, a)),
    "noise": ("y", lambda a, b: a + 2 * b),
    "pole": ("y", lambda a, b: 1 - 1 / (2.02 - a - b)),
}


@pytest.mark.parametrize("name", STORED)
def test_it_still_predicts_its_function_and_is_written_again_alike(name, tmp_path):
    (column, function), path = STORED[name], FOLDER / f"{name}.json"
    found = betaband.load_surrogate(path).predict({"x0": A, "x1": B})[column].to_numpy()
    assert found == pytest.approx(function(A, B), abs=0.05)
    save(load(path), tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    assert again == json.loads(path.read_text()) and again["format"] == 2


def test_a_later_format_is_refused_with_the_remedy(tmp_path):
    (tmp_path / "surrogate.json").write_text('{"format": 4}')
    with pytest.raises(betaband.InputError, match=r"format 4.*Upgrade"):
        betaband.load_surrogate(tmp_path)
