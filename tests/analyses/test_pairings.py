"""Every pair of nine features, under the default method on one column, against brute force.

The twelve lines of a 3 by 3 affine plane hold each pair once, so each study has three features.
"""

from itertools import combinations

import numpy as np
import pytest
import yaml
from scipy import stats

FEATURES = np.reshape(
    ["time", "fragility", "discrete", "array", "evidence", "copula", "conditional", "field", "second_order"], (3, 3)
)
LINES = [{str(FEATURES[i, (slope * i + j) % 3]) for i in range(3)} for slope in range(3) for j in range(3)]
LINES += [set(row) for row in FEATURES[1:].tolist()]
STUDIES = [*LINES, {str(each) for each in FEATURES[0]}]
LENGTH, INERTIA, STEPS, INTENSITIES, SAMPLES = 6.0, 1e-4, 4, [2.4, 2.8], 1_000_000


def normal(mean, std, **keys):
    return {"distribution": "normal", "mean": mean, "std": std} | keys


def allowed_sway(features):
    return 0.0138 if "second_order" in features else 0.0098


def study(features, folder):
    frame = {
        "nodes": {1: [0, 0], 2: [LENGTH / 2, 0], 3: [LENGTH, 0]},
        "members": {i: {"type": "beam", "nodes": [i, i + 1], "E": "E", "A": 1, "Iz": INERTIA} for i in (1, 2)},
        "supports": {1: "fixed"},
        "loads": [{"node": 3, "fx": "-P", "fy": "H + X"}],
        "analysis": "second_order" if "second_order" in features else "first_order",
    }
    (folder / "column.yaml").write_text(yaml.safe_dump(frame))
    where = {"nodes": "all", "reduce": "none"} if "array" in features else {"node": 3}
    field = {"correlation_length": 2, "points": [0, 1, 2, 3]}
    variables = {
        "H": normal(2, 0.3, **{"renewed": 1} if "time" in features else {}),
        "P": normal("200 + 100*H" if "conditional" in features else 400, 40),
        "E": normal(2e8, 1e7),
        "D": normal(allowed_sway(features), 1e-3),
        "X": {"values": [0, 0.2, 0.5], "probabilities": [0.7, 0.2, 0.1]} if "discrete" in features else 0,
        "f": normal(1, 0.06, field=field) if "field" in features else 1,
    }
    keys = {
        "variables": variables,
        "model": {"backend": "frame", "file": "column.yaml", "responses": {"y": {"quantity": "uy"} | where}},
        "limit_states": {
            "g": f"D * {'min(f)' if 'field' in features else 'f'} - {'max(y)' if 'array' in features else 'y'}"
        },
    }
    further = {
        "time": {"time": {"to": STEPS}},
        "fragility": {"fragility": {"intensity": "H", "at": INTENSITIES}},
        "evidence": {"given": [{"measured": "E", "value": 1.85e8, "std": 1e7}]},
        "copula": {"correlation": [["E", "D", {"copula": "clayton", "tau": 0.5}]]},
    }
    return keys | {key: value for name in features for key, value in further.get(name, {}).items()}


def brute_force(features, intensity=None):
    """Pf and its standard error. Clayton's copula is drawn through a shared gamma frailty."""
    rng, shape = np.random.default_rng(0), (SAMPLES, 1)
    push = rng.normal(2, 0.3, (SAMPLES, STEPS if "time" in features else 1)) if intensity is None else intensity
    axial = (200 + 100 * push if "conditional" in features else 400) + rng.normal(0, 40, shape)
    scores = rng.normal(size=(2, *shape))
    if "copula" in features:
        scores = stats.norm.ppf((1 + rng.exponential(size=(2, *shape)) / rng.gamma(0.5, size=shape)) ** -0.5)
    modulus, allowed = 2e8 + 1e7 * scores[0], allowed_sway(features) + 1e-3 * scores[1]
    if "discrete" in features:
        push = push + rng.choice([0, 0.2, 0.5], shape, p=[0.7, 0.2, 0.1])
    if "field" in features:
        covariance = 0.06**2 * np.exp(-np.abs(np.subtract.outer(range(4), range(4))) / 2)
        allowed *= rng.multivariate_normal(np.ones(4), covariance, SAMPLES).min(axis=1, keepdims=True)
    angle = LENGTH * np.sqrt(axial / modulus / INERTIA)
    flexibility = (np.tan(angle) - angle) / angle**3 if "second_order" in features else 1 / 3
    fails = (push * LENGTH**3 / modulus / INERTIA * flexibility >= allowed).any(axis=1)
    weights = stats.norm.pdf(modulus[:, 0], 1.85e8, 1e7) if "evidence" in features else np.ones(SAMPLES)
    pf = weights @ fails / weights.sum()
    return pf, np.linalg.norm(weights * (fails - pf)) / weights.sum()


def test_the_studies_hold_every_pair():
    pairs = {pair for features in STUDIES for pair in combinations(sorted(features), 2)}
    assert set(combinations(sorted(FEATURES.ravel()), 2)) == pairs


@pytest.mark.parametrize("features", STUDIES, ids=lambda features: "-".join(sorted(features)))
def test_features_compose(summary, tmp_path, features):
    def misses(seed):
        found = summary(**study(features, tmp_path), seed=seed)
        assert found["verdict"]["trust"] == "trusted", found["warnings"]
        rows = [found["row"], *(row for row in found.get("fragility", []) if row["limit_state"] == "system")]
        missed = set()
        for row in rows:
            pf, error = brute_force(features, row.get("intensity"))
            assert row["pf"] == pytest.approx(pf, rel=0.1) and row["ci_upper"] < 1.3 * row["ci_lower"]
            reach = row["ci_upper"] - row["pf"] if pf > row["pf"] else row["pf"] - row["ci_lower"]
            missed |= {row.get("intensity")} if abs(pf - row["pf"]) > np.hypot(reach, 1.96 * error) else set()
        return missed

    # One interval in twenty misses by chance. One that is biased misses again with another seed.
    assert not ((missed := misses(1)) and missed & misses(2))
