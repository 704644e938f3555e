import meshio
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


def test_the_shares_are_written_on_the_frame(project):
    frame = {
        "nodes": {1: [0, 0], 2: [1, 0], 3: [2, 0]},
        "members": {
            name: {"type": "truss", "nodes": [i, i + 1], "E": 1, "A": name} for i, name in [(1, "a"), (2, "b")]
        },
        "supports": {1: "pinned", 2: ["uy"], 3: ["uy"]},
        "loads": [{"node": 3, "fx": 1}],
    }
    responses = {"s": {"quantity": "stress", "members": "all", "reduce": "max"}}
    project.run({
        "variables": {"a": U | {"mean": 8}, "b": U | {"mean": 8.3}},
        "model": {"backend": "frame", "file": project.write("bar.yaml", frame).name, "responses": responses},
        "limit_states": {"g": "1/5 - s"},
        "surrogate": "none",
    })  # fmt: skip
    (shares,) = meshio.read(project.folder / "out/critical.vtu").cell_data["critical"]
    assert shares == pytest.approx(TAILS[:2] / TAILS[:2].sum(), abs=0.05)


def test_a_long_reduction_goes_by_the_name_of_its_limit_state(summary, tmp_path):
    (tmp_path / "model.py").write_text("def f(x):\n    return {'s': [x['a'], x['b']], 'w': [x['b'], -x['b']]}\n")
    model = {"backend": "python", "function": "model.py:f", "responses": ["s", "w"]}
    found = summary(
        variables=dict.fromkeys("ab", U),
        model=model,
        let={"usage": "s / 3 + 0.001 * s * s + 0.001 * a"},
        limit_states={"strength": "1 - max(usage)", "sag": "3 - max(w)"},
        sampling={"size": 16},
        reliability={"target_cov": 0.1},
    )
    assert {place.partition(":")[0] for place in found["row"]["critical"]} == {"strength", "max(w)"}
