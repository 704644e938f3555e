"""Studies with random fields, against closed forms and against brute force on the dense correlation matrix."""

import math

import numpy as np
import pytest
import yaml
from scipy import stats
from scipy.spatial.distance import cdist

from betaband.api import build_study
from betaband.errors import InputError

LINE = np.arange(8.0)[:, None]
AVERAGE_STD = 0.2 * math.sqrt(np.exp(-cdist(LINE, LINE) / 3).mean())


def field(points=LINE, length=3, law=None, **keys):
    keys |= {"correlation_length": length} | ({} if points is None else {"points": points.tolist()})
    return (law or {"distribution": "normal", "mean": 1, "std": 0.2}) | {"field": keys}


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def scores(points, length, kernel=lambda d: np.exp(-d), seed=0, count=400_000):
    factor = np.linalg.cholesky(kernel(cdist(points / length, points / length)) + 1e-10 * np.eye(len(points)))
    return np.random.default_rng(seed).standard_normal((count, len(points))) @ factor.T


def unit_lognormal(z, cov):
    s = math.sqrt(math.log(1 + cov**2))
    return np.exp(s * z - s * s / 2)


def below(limit, mean=1.0):
    """The probability that the average of the usual field is at most this."""
    return stats.norm.cdf(limit, mean, AVERAGE_STD)


def assert_right(row, lower, upper=None, trust=("trusted",)):
    """The 3% allows for the reference's own sampling error, and for one interval in twenty that misses."""
    upper = upper or lower
    assert (row["pf_lower"], row["pf_upper"]) == pytest.approx((lower, upper), rel=0.1)
    assert row["ci_lower"] <= 1.03 * lower and upper <= 1.03 * row["ci_upper"] and row["verdict"]["trust"] in trust


@pytest.mark.parametrize("method", ["auto", "monte_carlo", "subset", "importance_sampling", "form", "sorm", "hdmr_fft"])
def test_every_estimator_finds_the_pf_of_an_average(summary, method):
    keys = {"method": method} | ({"samples": 200_000} if method == "monte_carlo" else {})
    found = summary(variables={"f": field()}, limit_states={"g": "mean(f) - 0.68"}, reliability=keys)
    assert_right(found["row"], below(0.68))
    assert "#" not in str(found["results"])


@pytest.mark.parametrize("surrogate", ["pce", "quadratic", "hdmr", "neural_network"])
def test_every_other_surrogate_learns_the_terms(summary, surrogate):
    keys = {"model": {"backend": "formula", "responses": {"y": "mean(f)"}}, "surrogate": surrogate}
    keys |= {"verify": {"runs": 10}} if surrogate == "pce" else {}
    found = summary(variables={"f": field(LINE[:3])}, limit_states={"g": "y - 0.6"}, **keys)
    std = 0.2 * math.sqrt(np.exp(-cdist(LINE[:3], LINE[:3]) / 3).mean())
    assert_right(found["row"], stats.norm.cdf(0.6, 1, std), trust=("trusted", "reservations"))


def test_the_results_speak_of_the_field(summary):
    variables = {"f": field() | {"characteristic": 0.05}, "S": {"distribution": "normal", "mean": 0.5, "std": 0.1}}
    found = summary(variables=variables, limit_states={"g": "mean(f) - S"}, sensitivity="sobol")
    row, std = found["row"], math.hypot(AVERAGE_STD, 0.1)
    share, likeliest = (AVERAGE_STD / std) ** 2, 1 - 0.5 * 0.04 * np.exp(-cdist(LINE, LINE) / 3).mean(axis=1) / std**2
    assert row["importance"] == pytest.approx({"f": share, "S": 1 - share}, abs=0.03)
    assert {each["variable"]: each["total"] for each in found["sensitivity"]} == pytest.approx(
        row["importance"], abs=0.04
    )
    assert [each["variable"] for each in found["failure_drivers"]] == ["f", "S"] and not found["warnings"]
    (described,), design = found["fields"], row["design_values"]["f"]
    assert described["critical_values"] == pytest.approx(likeliest, abs=1e-3) and described["variance_left_out"] == 0
    assert design["value"] == pytest.approx(likeliest.min(), abs=1e-3) and design["place"] in ("point 3", "point 4")
    assert design["alpha"] == pytest.approx((1 - likeliest.min()) / 0.2 / (0.5 / std), abs=1e-2)
    assert design["partial_factor"] == pytest.approx((1 - 1.645 * 0.2) / likeliest.min(), rel=1e-2)


def test_the_weakest_spot_of_a_rough_field_in_a_plane(summary):
    points = np.argwhere(np.ones((10, 6))).astype(float)
    law = {"distribution": "weibull", "shape": 10, "scale": 1}
    found = summary(variables={"f": field(points, [4, 1.5], law)}, limit_states={"g": "min(f) - 0.45"})
    limit = stats.norm.ppf(stats.weibull_min.cdf(0.45, 10))
    assert_right(found["row"], np.mean(scores(points, np.array([4, 1.5])).min(axis=1) <= limit))


def test_two_fields_in_space_read_by_a_formula(summary):
    points = np.random.default_rng(0).uniform(0, 2, (10, 3))
    variables = {
        "R": field(points, 2, lognormal(2, 0.2), kernel="matern52"),
        "S": field(points, 3, lognormal(1, 0.2), kernel="gaussian"),
    }
    model = {"backend": "formula", "responses": {"usage": "S / R"}}
    found = summary(variables=variables, model=model, limit_states={"g": "1 - max(usage)"})
    strength = 2 * unit_lognormal(
        scores(points, 2, lambda d: (1 + 5**0.5 * d + 5 * d**2 / 3) * np.exp(-(5**0.5) * d)), 0.2
    )
    load = unit_lognormal(scores(points, 3, lambda d: np.exp(-(d**2)), seed=1), 0.2)
    assert_right(found["row"], np.mean((load >= strength).any(axis=1)))


def test_a_field_of_strength_against_an_array_that_a_surrogate_learns(summary):
    """The extremes of the response alone do not decide, as they would against one strength."""
    variables = {"f": field(LINE[:3], 1.0), "w": field(LINE[:3], 1.0, lognormal(1, 1e-9)), "P": lognormal(0.4, 0.2)}
    model = {"backend": "formula", "responses": {"y": "P * w"}}
    found = summary(variables=variables, model=model, limit_states={"g": "min(f - y)"}, surrogate="kriging")
    load = 0.4 * unit_lognormal(np.random.default_rng(1).normal(size=400_000), 0.2)
    assert_right(found["row"], np.mean(1 + 0.2 * scores(LINE[:3], 1).min(axis=1) <= load))


@pytest.mark.parametrize("surrogate", [None, "auto"])
@pytest.mark.parametrize(
    ("variables", "bounds"),
    [
        ({"c": {"interval": [0.6, 0.65]}}, (below(0.6), below(0.65))),
        ({"c": {"fuzzy": [0.6, 0.62, 0.65]}}, (below(0.6), below(0.65))),
        ({"f": field(law={"distribution": "normal", "mean": [0.95, 1], "std": 0.2})}, (below(0.6), below(0.65))),
        (
            {
                "f": field(law={"distribution": "normal", "mean": "m", "std": 0.2}),
                "m": {"distribution": "normal", "mean": 1, "std": 0.1},
            },
            (stats.norm.cdf(0.6, 1, math.hypot(AVERAGE_STD, 0.1)),),
        ),
    ],
    ids=["interval", "fuzzy", "probability box", "random mean"],
)
def test_with_imprecise_and_conditional_inputs(summary, variables, bounds, surrogate):
    model = {"backend": "formula", "responses": {"y": "mean(f)"}}
    keys = {"model": model, "surrogate": surrogate, "reliability": {"alpha_levels": [0], "target_cov": 0.02}}
    assert_right(
        summary(variables={"f": field(), "c": 0.6} | variables, limit_states={"g": "y - c"}, **keys)["row"], *bounds
    )


@pytest.mark.parametrize("terms", ["all", 4])
def test_the_optimum_of_a_field_s_mean(summary, terms):
    variables = {
        "f": field(law={"distribution": "normal", "mean": "m", "std": 0.2}, terms=terms),
        "m": {"design": [0.8, 2]},
    }
    optimize = {"minimize": "m", "subject_to": {"system": {"beta": 3}}}
    optimum = summary(variables=variables, limit_states={"g": "mean(f) - 0.6"}, optimize=optimize)["optimum"]
    assert optimum["design"]["m"] == pytest.approx(0.6 + 3 * AVERAGE_STD, rel=0.01)
    assert_right(optimum["results"][-1], below(0.6, optimum["design"]["m"]))


def test_a_measurement_at_one_point_updates_the_whole_field(summary):
    given = [{"measured": "f[2]", "value": 0.8, "std": 0.1}]
    found = summary(variables={"f": field()}, limit_states={"g": "mean(f) - 0.6"}, given=given)
    covariance = 0.04 * np.exp(-abs(LINE - 2) / 3).mean()
    mean, std = 1 - 0.2 * covariance / 0.05, math.sqrt(AVERAGE_STD**2 - covariance**2 / 0.05)
    assert_right(found["row"], stats.norm.cdf(0.6, mean, std))
    assert found["posterior"] == [
        {"variable": "mean(f)", "mean": pytest.approx(mean, abs=0.005), "std": pytest.approx(std, abs=0.005)}
    ]


def test_a_quantile_of_an_average(summary):
    (found,) = summary(variables={"f": field()}, let={"m": "mean(f)"}, quantiles={"m": [0.05]})["quantiles"]
    assert found["value"] == pytest.approx(stats.norm.ppf(0.05, 1, AVERAGE_STD), rel=0.01)


def test_over_a_lifetime(summary):
    variables = {"f": field(), "Q": {"distribution": "normal", "mean": 0.4, "std": 0.1, "renewed": 1}}
    found = summary(variables=variables, time={"to": 5}, limit_states={"g": "mean(f) - 0.02 * t - Q"})
    strength = 1 + AVERAGE_STD * stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)[:, None]
    assert_right(found["row"], 1 - stats.norm.cdf(strength - 0.02 * np.arange(1, 6), 0.4, 0.1).prod(axis=1).mean())
    assert found["row"]["design_values"].keys() == {"Q", "f"} and found["row"].get("importance", {}).keys() <= {
        "Q",
        "f",
    }


def test_a_fragility_curve(summary):
    keys = {"limit_states": {"g": "mean(f) - a"}, "fragility": {"intensity": "a", "at": [0.7, 0.9]}}
    for row in summary(variables={"f": field(), "a": 0.6}, **keys)["fragility"]:
        assert_right(row, below(row["intensity"]), trust=("trusted", "reservations"))


def bar(folder, count, stiffness="E", **keys):
    """Members of unit length in a row, pulled by a unit force."""
    members = {i: {"type": "truss", "nodes": [i, i + 1], "E": stiffness, "A": 1} for i in range(count)}
    frame = {"nodes": {i: [i, 0] for i in range(count + 1)}, "members": members, "loads": [{"node": count, "fx": 1}]}
    frame["supports"] = {0: "pinned"} | {i + 1: ["uy"] for i in range(count)}
    (folder / "bar.yaml").write_text(yaml.safe_dump(frame | keys))
    return {"backend": "frame", "file": "bar.yaml", "responses": {"y": {"quantity": "ux", "node": count}}}


def test_members_read_fields_of_stiffness_and_of_load_at_their_middles(summary, tmp_path):
    model = bar(tmp_path, 12, loads=[{"member": i, "wx": "w"} for i in range(12)])
    variables = {"E": field(None, 4, lognormal(1, 0.3)), "w": field(None, [3, 1])}
    found = summary(variables=variables, model=model, limit_states={"g": "125 - y"})
    middles = np.arange(12.0)[:, None]
    load, stiffness = 1 + 0.2 * scores(middles, 3, seed=1), unit_lognormal(scores(middles, 4), 0.3)
    forces = np.cumsum(load[:, ::-1], axis=1)[:, ::-1] - load / 2
    assert_right(found["row"], np.mean((forces / stiffness).sum(axis=1) >= 125))


def test_opensees_takes_a_field_in_a_script_and_not_in_a_frame(summary, tmp_path):
    pytest.importorskip("openseespy")
    with pytest.raises(InputError, match="cannot read a field"):
        summary(variables={"E": field(None)}, model=bar(tmp_path, 2) | {"backend": "opensees"}, limit_states={"g": "y"})
    (tmp_path / "model.py").write_text("def f(x):\n    return {'y': x['f'].mean()}\n")
    model = {"backend": "opensees", "script": "model.py:f", "responses": ["y"]}
    assert_right(summary(variables={"f": field()}, model=model, limit_states={"g": "y - 0.68"})["row"], below(0.68))


def test_a_load_at_a_node_reads_a_field_by_index(summary, tmp_path):
    model = bar(tmp_path, 1, 1, loads=[{"node": 1, "fx": "mean(f) + f[0] - f[0]"}])
    assert_right(summary(variables={"f": field()}, model=model, limit_states={"g": "y - 0.68"})["row"], below(0.68))


@pytest.mark.parametrize(
    ("stiffness", "load", "points", "message"),
    [("E", "E", None, "only their properties"), ("E[0]", 1, None, "takes no index"), ("E", 1, LINE, "Remove `points`")],
)
def test_a_frame_refuses_a_field_that_has_no_one_value_there(summary, tmp_path, stiffness, load, points, message):
    model = bar(tmp_path, 2, stiffness, loads=[{"node": 2, "fx": load}])
    with pytest.raises(InputError, match=message):
        summary(variables={"E": field(points)}, model=model, limit_states={"g": "y"})


@pytest.mark.parametrize("kind", ["python", "vectorized", "command"])
def test_outside_models_get_the_array(summary, tmp_path, kind):
    (tmp_path / "model.py").write_text("def f(x):\n    return {'y': (x['f'] * 2).mean(axis=-1)}\n")
    model = {"backend": "python", "function": "model.py:f", "responses": ["y"], "vectorized": kind == "vectorized"}
    if kind == "command":
        (tmp_path / "in").write_text("{% for value in f %}{{ value * 2 }}\n{% endfor %}")
        command = ["awk", '{ s += $1 } END { printf "%.17g\\n", s / NR > "out" }', "in"]
        model = {
            "backend": kind,
            "command": command,
            "templates": ["in"],
            "responses": {"y": {"file": "out", "regex": r"(\S+)"}},
        }
    found = summary(variables={"f": field()}, model=model, limit_states={"g": "y - 1.36"})
    assert_right(found["row"], below(0.68))


@pytest.mark.parametrize("text", ["{{ f }}", "{{ (f * 2)[0] }}", "{{ f | float }}"])
def test_a_template_cannot_take_a_field_for_a_number(tmp_path, project, text):
    project.write("in", text)
    model = {
        "backend": "command",
        "command": ["true"],
        "templates": ["in"],
        "responses": {"y": {"file": "out", "regex": "(.)"}},
    }
    with pytest.raises(InputError, match="a field has many values"):
        build_study({"variables": {"f": field()}, "model": model, "limit_states": {"g": "y"}}, tmp_path)


@pytest.mark.parametrize(("method", "trust"), [("auto", "reservations"), ("form", "use_upper_end")])
def test_runs_of_the_whole_field_correct_for_the_terms_left_out(summary, method, trust):
    """Small soft spots add to the stretch of a bar, however fine they are. FORM misses those of the kept terms."""
    points = np.arange(60.0)[:, None]
    variables = {"E": field(points, 3, lognormal(1, 0.3), terms=8)}
    found = summary(variables=variables, limit_states={"g": "1.33 - mean(1 / E)"}, reliability=method)
    row, exact = found["row"], np.mean((1 / unit_lognormal(scores(points, 3), 0.3)).mean(axis=1) >= 1.33)
    assert row["remainder_factor"] > 1.3 and "field_remainder" in found["codes"]
    assert row["ci_lower"] <= exact <= row["ci_upper"] < 1.7 * exact and row["verdict"]["trust"] == trust
    assert found["fields"][0]["variance_left_out"] == pytest.approx(0.42, abs=0.03)


@pytest.mark.parametrize("margin", ["min(f) - 0.3", "0.5 - abs(f[30] - f[31])", "0.9 - max(abs(f - f[0]))"])
def test_a_limit_state_that_follows_the_terms_left_out_is_unreliable(summary, margin):
    variables = {"f": field(np.arange(60.0)[:, None], 3, terms=8)}
    found = summary(variables=variables, limit_states={"smooth": "mean(f) - 0.8", "rough": margin})
    assert found["verdict"]["trust"] == "unreliable" and found["row"]["ci_upper"] == 1
    assert any("changed rough too much" in each["message"] for each in found["warnings"])
