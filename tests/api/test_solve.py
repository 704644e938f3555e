"""`solve`: the pipeline in the calling process."""

import io
import json
import math
import subprocess
import sys
import time

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import betaband
from betaband.api import progress

U = {"distribution": "normal", "mean": 0, "std": 1}
STUDY = {"variables": {"a": U, "b": U}, "limit_states": {"g": "3 - y"}}
FIXED = STUDY | {"sampling": {"size": 16}, "surrogate": "quadratic"}
FORM = {"reliability": {"method": "form"}}
PF = stats.norm.sf(3)


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pf(result):
    return result.summary["results"][-1]["pf"]


def counting(function):
    def counted(x):
        counted.calls += np.size(x["a"])
        return function(x)

    counted.calls = 0
    return counted


def test_a_closure_gives_the_summary_and_the_files_of_the_workflow(project):
    expected = project.run(STUDY | {"model": project.counted_model("a + 0.3 * sin(b)", "ab")})
    calls, before = project.calls(), set(project.folder.rglob("*"))
    result = betaband.solve(STUDY, model := counting(lambda x: {"y": x["a"] + 0.3 * math.sin(x["b"])}))
    assert result.summary == expected and model.calls == calls and set(project.folder.rglob("*")) == before

    result.save("saved")
    for name in ("summary.json", "results.csv", "runs.csv", "surrogate.json"):
        assert (project.folder / "saved" / name).read_bytes() == (project.folder / "out" / name).read_bytes()
    loaded = betaband.load_result("out")
    assert np.allclose(result.runs.drop(columns="failure reason"), loaded.runs.drop(columns="failure reason"))
    drawn = {path.stem for path in project.folder.glob("out/figures/*.svg")}
    assert set(result.figures) == set(loaded.figures) == drawn and isinstance(result.figures["validation"], Figure)


@pytest.mark.parametrize("keys", [FIXED, STUDY | FORM | {"surrogate": "none"}])
@pytest.mark.parametrize("vectorized", [False, True])
def test_all_that_it_returns_are_responses_and_finding_them_costs_no_run(keys, vectorized):
    model = counting(lambda x: x | {"y": x["a"], "pair": np.stack([x["a"], x["b"]], axis=-1), "solver": "mine"})
    result = betaband.solve(keys | {"model": {"vectorized": vectorized}}, model)
    assert list(result.runs) == ["a", "b", "pair[0]", "pair[1]", "y", "failure reason"]
    assert pf(result) == pytest.approx(PF, rel=0.05) and model.calls == result.summary["evaluations"]["total"]


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(3, scale=2),
        stats.lognorm(0.3, 1, 5),
        stats.gumbel_r(4, 2),
        stats.uniform(2, 3),
        stats.beta(2, 5, loc=1, scale=4),
        stats.gamma(a=2.5, loc=1, scale=3),
        stats.weibull_min(8, scale=10),
        stats.truncnorm(-1, 2, 5, 2),
        stats.t(5),
    ],
    ids=lambda law: law.dist.name,
)
def test_a_frozen_law_is_the_same_law(law):
    study = {"variables": {"R": law}, "limit_states": {"g": f"R - {law.ppf(0.01)}"}} | FORM
    assert pf(betaband.solve(study)) == pytest.approx(0.01, rel=1e-3)


def test_a_discrete_law_may_carry_a_unit():
    study = {"variables": {"n": {"distribution": stats.poisson(2), "unit": "trucks"}}, "limit_states": {"g": "4.5 - n"}}
    assert pf(betaband.solve(study)) == pytest.approx(stats.poisson(2).sf(4), rel=0.05)


def test_a_frame_may_be_a_dict():
    bar = {"nodes": {1: [0, 0], 2: [2, 0]}, "members": {"m": {"type": "truss", "nodes": [1, 2], "E": 1, "A": 2}}}
    bar |= {"supports": {1: "pinned", 2: ["uy"]}, "loads": [{"node": 2, "fx": "a"}]}
    model = {"backend": "frame", "file": bar, "responses": {"y": {"quantity": "ux", "node": 2}}}
    assert pf(betaband.solve(STUDY | {"model": model})) == pytest.approx(PF, rel=0.05)
    bar["loads"][0]["node"] = 3
    with pytest.raises(betaband.InputError, match="loads"):
        betaband.solve(STUDY | {"model": model})


def test_an_outside_solver_leaves_no_file(tmp_path):
    model = {"backend": "command", "command": ["echo", "{{ a }}"], "responses": {"y": {"regex": r"\S+"}}}
    assert pf(betaband.solve(FIXED | {"model": model})) == pytest.approx(PF, rel=0.05) and not list(tmp_path.iterdir())


def test_an_interrupt_loses_no_finished_run_and_the_cache_is_the_name_of_the_model():
    def model(x):
        if stop and len(calls) == 7:
            raise KeyboardInterrupt
        calls.append(x)
        return {"y": x["a"]}

    calls, stop = [], True
    with pytest.raises(KeyboardInterrupt):
        betaband.solve(FIXED, model, cache="one")
    stop = False
    assert pf(betaband.solve(FIXED, model, cache="one")) == pytest.approx(PF, rel=0.05) and len(calls) == 16
    betaband.solve(FIXED | {"limit_states": {"g": "2 - y"}}, model, cache="one")
    assert len(calls) == 16
    with pytest.warns(UserWarning, match="another cache"):
        betaband.solve(FIXED, lambda x: {"y": 2 * x["a"]}, cache="one")
    doubled = betaband.solve(FIXED, lambda x: {"y": 2 * x["a"]}, cache="two")
    assert pf(doubled) == pytest.approx(stats.norm.sf(1.5), rel=0.05)


def test_a_coarse_model_may_be_a_callable_too():
    fine, coarse = (counting(lambda x, k=k: {"y": k * x["a"]}) for k in (1, 0.9))
    result = betaband.solve(STUDY | {"model": {"function": fine, "coarse": {"function": coarse, "cost": 0.02}}})
    evaluations = result.summary["evaluations"]
    assert pf(result) == pytest.approx(PF, rel=0.1)
    assert (fine.calls, coarse.calls) == (evaluations["total"], evaluations["coarse"])


def test_an_exception_is_a_failed_run_that_quotes_it():
    result = betaband.solve(FIXED, lambda x: {"y": x["a"] + 0 * math.sqrt(2 - x["b"])})
    failed = result.summary["failed_runs"]
    assert failed and all("ValueError" in each["reason"] and each["inputs"]["b"] > 2 for each in failed)


@pytest.mark.parametrize("cache", [None, "cache"])
@pytest.mark.parametrize("named", [{}, {"model": {"responses": ["y"]}}])
def test_the_first_ten_failing_end_the_study_with_the_traceback(cache, named):
    with pytest.raises(betaband.AnalysisError, match=r"(?s)first 10.*Traceback.*x\[.c.\].*KeyError") as raised:
        betaband.solve(FIXED | named, model := counting(lambda x: {"y": x["c"]}), cache=cache)
    assert model.calls == 10 and isinstance(raised.value.__cause__, KeyError)


@pytest.mark.parametrize(
    ("keys", "model", "said"),
    [
        (STUDY, lambda x: {"yy": 1}, "Did you mean 'yy'"),
        (STUDY | {"limit_states": {"g": lambda x: 1}}, None, "limit_states.g.*solve"),
        (STUDY | {"variables": {"a": stats.norm}}, None, "frozen"),
        (STUDY | {"variables": {"a": stats.norm([0, 1])}}, None, "arrays"),
        (STUDY | {"model": {"timeout": 5}}, dict, "timeout"),
        (STUDY, {"backend": "formula"}, "must be a function"),
    ],
)
def test_bad_input_names_its_remedy(keys, model, said):
    with pytest.raises(betaband.InputError, match=said):
        betaband.solve(keys, model)


def test_a_result_shows_names_as_text_and_spares_other_files(tmp_path):
    result = betaband.solve({"variables": {"a": U}, "limit_states": {"<b>sag": "3 - a", "two": "4 - a"}} | FORM)
    assert "&lt;b&gt;sag" in result._repr_html_() and "<b>sag" in str(result) and "3.00" in str(result)
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(betaband.InputError, match="overwritten"):
        result.save(tmp_path)
    result.save("one")
    betaband.load_result("one").save("two")
    assert json.loads((tmp_path / "two/summary.json").read_text()) == result.summary


def test_a_terminal_is_shown_the_runs(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def model(x):
        while "to go" not in sys.stderr.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
        return {"y": x["a"]}

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "INTERVAL", 0.01)
    deadline = time.monotonic() + 30
    betaband.solve(FIXED | {"model": {"responses": ["y"]}}, model)
    assert "0 runs made; running the model, 16 to go" in sys.stderr.getvalue()


def test_it_needs_neither_snakemake_nor_posix():
    code = "import sys; sys.modules.update(snakemake=None, fcntl=None); import betaband; "
    code += f"betaband.solve({FIXED!r}, lambda x: {{'y': x['a']}}, cache='cache').save('out')"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
