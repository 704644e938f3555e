import pytest
from scipy import stats

U = {"distribution": "normal", "mean": 0, "std": 1}
TAILS = stats.norm.sf([3, 3.3, 3.2])


def test_places_of_an_array_and_a_mode_without_places_share_the_failures(summary, tmp_path):
    (tmp_path / "model.py").write_text("def f(x):\n    return {'s': [x['a'], x['b'] - 0.3, 0.1 * x['a']]}\n")
    model = {"backend": "python", "function": "model.py:f", "responses": ["s"], "inputs": ["a", "b"]}
    limit_states = {"stress": "3 - max(s)", "anchor": "3.2 - c"}
    found = summary(variables=dict.fromkeys("abc", U), model=model, limit_states=limit_states, sampling={"size": 16})
    anchor, stress, system = found["results"]
    assert system["critical"] == pytest.approx(
        dict(zip(["0", "1", "anchor"], TAILS / TAILS.sum(), strict=True)), abs=0.05
    )
    assert stress["critical"] == pytest.approx(dict(zip("01", TAILS[:2] / TAILS[:2].sum(), strict=True)), abs=0.05)
    assert "critical" not in anchor
