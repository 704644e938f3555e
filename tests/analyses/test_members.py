"""Each member's Pf against theory, on bars in a row whose areas are independent and which carry the same force."""

import numpy as np
import pytest
import yaml
from scipy import integrate, stats

from betaband.backends import frame
from betaband.report.members import members

MEANS = {"a": 8.0, "b": 8.4, "c": 9.5, "d": 30.0}
AREAS = {name: {"distribution": "normal", "mean": mean, "std": 1, "truncate": [1, 99]} for name, mean in MEANS.items()}
STRESS = {"quantity": "stress", "members": "all"}


@pytest.fixture
def bars(summary, tmp_path):
    def run(margin="1/5 - s", response=STRESS, variables=(), **keys):
        model = {
            "nodes": {node: [node, 0] for node in range(5)},
            "members": {
                name: {"type": "truss", "nodes": [i, i + 1], "E": 1, "A": name} for i, name in enumerate(MEANS)
            },
            "supports": {0: "pinned"} | {node: ["uy"] for node in range(1, 5)},
            "loads": [{"node": 4, "fx": 1}],
        }
        (tmp_path / "bars.yaml").write_text(yaml.safe_dump(model))
        model = {"backend": "frame", "file": "bars.yaml", "responses": {"s": response}}
        keys = {"surrogate": "none"} | keys
        return summary(variables=AREAS | dict(variables), model=model, limit_states={"g": margin}, **keys)

    return run


def assert_members(found, expected):
    listed = {each["member"]: each for each in found["row"]["members"]}
    assert list(listed) == list(expected)
    for name, pf in expected.items():
        assert listed[name]["beta"] == pytest.approx(stats.norm.isf(pf), abs=0.08)
        assert 0.95 * listed[name]["ci_lower"] <= pf <= 1.05 * listed[name]["ci_upper"]


def below(area):
    return {name: stats.norm.cdf(area - MEANS[name]) for name in "abc"}


@pytest.mark.parametrize(("margin", "reduce"), [("1/5 - abs(s)", {}), ("min(1/5 - s)", {"reduce": "none"})])
def test_each_member_has_its_own_pf_however_seldom_it_is_the_worst(bars, margin, reduce):
    found = bars(margin, STRESS | reduce)
    assert_members(found, below(5))
    assert [line[0] for line in members(found).lines] == ["Member", "a", "b", "c"]


def test_members_that_fail_together_each_count_in_full(bars):
    found = bars("1/P - s", variables={"P": {"distribution": "normal", "mean": 2, "std": 2, "truncate": [0.01, 99]}})
    kept = stats.norm.sf(0.01, 2, 2)
    assert_members(found, {name: stats.norm.sf((MEANS[name] - 2) / np.sqrt(5)) / kept for name in "abc"})


def test_a_model_that_is_not_free_is_learnt_for_each_member(bars, monkeypatch):
    monkeypatch.setattr(frame, "_FREE_FREEDOMS", 0)
    found = bars(surrogate="auto", sampling={"size": 64})
    assert found["evaluations"] == {"total": 64, "failed": 0}
    assert_members(found, below(5))


def test_evidence_on_one_member_lowers_its_pf_alone(bars):
    found = bars(given=["a > 4.6"])
    proven = (below(5)["a"] - below(4.6)["a"]) / (1 - below(4.6)["a"])
    assert_members(found, below(5) | {"a": proven})


def test_a_member_may_fail_at_any_step_of_a_lifetime(bars):
    load = {"distribution": "normal", "mean": 4, "std": 0.5, "renewed": 1}
    found = bars("1/P - s", variables={"P": load}, time={"to": 4}, reliability={"target_cov": 0.03})

    def pf(mean):
        return integrate.quad(lambda x: stats.norm.pdf(x, mean) * (1 - stats.norm.cdf(x, 4, 0.5) ** 4), 1, 12)[0]

    assert_members(found, {name: pf(MEANS[name]) for name in "abc"})


def test_an_interval_is_at_its_worst(bars):
    assert_members(bars("1/k - s", variables={"k": {"interval": [4, 5]}}), below(5))


@pytest.mark.parametrize(
    ("margin", "response"),
    [
        ("0.55 - sum(s)", STRESS | {"reduce": "none"}),
        ("1/5 - s[1]", STRESS | {"reduce": "none"}),
        ("0.55 - s", {"quantity": "ux", "nodes": "all"}),
    ],
)
def test_a_limit_state_that_is_not_of_the_worst_member_has_no_members(bars, margin, response):
    row = bars(margin, response, reliability={"target_cov": 0.1})["row"]
    assert row["pf"] > 0 and "members" not in row


def test_the_combination_and_the_position_that_govern(summary, tmp_path):
    """Two simple spans of 10. On the first, a load of 100 gives a moment of 250; on the second, wind gives 240."""
    beam = {"type": "beam", "E": 1, "A": 1, "Iz": 1}
    model = {
        "nodes": {1: [0, 0], 2: [10, 0], 3: [20, 0]},
        "members": {"a": beam | {"nodes": [1, 2], "releases": {2: "pinned"}}, "b": beam | {"nodes": [2, 3]}},
        "supports": {1: "pinned", 2: ["uy"], 3: ["uy"]},
        "loads": [
            {"axles": [[0, 1]], "along": ["a"], "direction": [0, -1], "case": "lorry"},
            {"member": "b", "wy": 0.192, "case": "wind"},
        ],
        "combinations": {"traffic": {"lorry": "P"}, "storm": {"wind": "W"}},
    }
    (tmp_path / "spans.yaml").write_text(yaml.safe_dump(model))
    row = summary(
        variables={name: {"distribution": "normal", "mean": 100, "std": 10} for name in "PW"},
        model={"backend": "frame", "file": "spans.yaml", "responses": {"M": {"check": "abs(Mz)", "members": "all"}}},
        limit_states={"g": "325 - M"},
    )["row"]
    a, b = row["members"]
    assert [a["beta"], b["beta"]] == pytest.approx([3, (325 / 2.4 - 100) / 10], abs=0.08)
    assert (a["station"], a["combination"], b["combination"], b["position"]) == ("span", "traffic", "storm", None)
    assert a["position"].endswith(" a")


def test_an_approximate_method_and_a_fuzzy_value(bars):
    found = bars(
        "1/k - s", variables={"k": {"fuzzy": [4, 4.5, 5]}}, reliability={"method": "form", "alpha_levels": [0]}
    )
    (row,) = [row for row in found["results"] if row["limit_state"] == "g"]
    a, b, _ = row["members"]
    assert a["pf"] <= row["pf_upper"] and b["pf"] / a["pf"] == pytest.approx(below(5)["b"] / below(5)["a"], rel=0.25)


def test_the_optimum_from_a_catalogue_has_its_members(bars):
    optimize = {"minimize": "-k", "subject_to": {"system": {"beta": 2.8}}}
    found = bars("1/k - s", variables={"k": {"design": {"values": [3, 4, 5, 6]}}}, optimize=optimize)
    assert_members({"row": found["optimum"]["results"][-1]}, below(5))


def test_the_members_of_a_field_of_areas(summary, tmp_path):
    """The areas are all but independent, so each of three bars fails as often as one alone."""
    model = {
        "nodes": {node: [node, 0] for node in range(4)},
        "members": {i: {"type": "truss", "nodes": [i, i + 1], "E": 1, "A": "A"} for i in range(3)},
        "supports": {0: "pinned"} | {node: ["uy"] for node in range(1, 4)},
        "loads": [{"node": 3, "fx": 1}],
    }
    (tmp_path / "bars.yaml").write_text(yaml.safe_dump(model))
    area = {"distribution": "lognormal", "log_mean": 0, "log_std": 0.1, "field": {"correlation_length": 0.05}}
    model = {"backend": "frame", "file": "bars.yaml", "responses": {"s": STRESS}}
    row = summary(variables={"A": area}, model=model, limit_states={"g": "exp(0.3) - s"})["row"]
    assert [each["beta"] for each in row["members"]] == pytest.approx([3, 3, 3], abs=0.08)
