import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import betaband

U = {"distribution": "normal", "mean": 0, "std": np.float64(1)}
KEYS = {
    "variables": {"a": U, "b": U, "d": {"design": (2, 3)}},
    "model": {"backend": "formula", "responses": {"y": "3*a + 4*b"}},
    "limit_states": {"g": "5*d - y"},
    "design_points": [{"d": 2}, {"d": 3}],
    "sampling": {"size": 16},
    "surrogate": "quadratic",
    "sensitivity": "sobol",
}


def test_a_built_study_runs_into_dataframes_and_a_surrogate(tmp_path):
    result = betaband.run(betaband.build_study(KEYS, tmp_path), tmp_path / "out", cache=tmp_path / "cache")
    system = result.results.query("limit_state == 'system'")
    assert list(system.pf) == pytest.approx(norm.sf(system.d), rel=0.04)
    assert len(result.runs) == 16 and list(result.runs.y) == pytest.approx(list(3 * result.runs.a + 4 * result.runs.b))
    assert list(result.sensitivity.total) == pytest.approx([0.36, 0.64], abs=0.01)

    surrogate = betaband.load_surrogate(tmp_path / "out")
    predicted = surrogate.predict(pd.DataFrame({"a": [1, 2], "b": [0, 1]}, index=["p", "q"]))
    assert predicted.y.to_dict() == pytest.approx({"p": 3, "q": 10})
    assert surrogate.spread({"a": [0, 1], "b": 1}).y.max() < 1e-3
    with pytest.raises(betaband.InputError, match="lack b"):
        surrogate.predict({"a": 1})


def test_a_study_is_checked_when_it_is_built():
    keys = betaband.build_study(KEYS).to_dict()
    keys["limit_states"]["g"] = "5*d - yy"
    with pytest.raises(betaband.InputError, match="Did you mean 'y'"):
        betaband.build_study(keys)
