"""A run is known by its model and inputs, whatever was asked of it."""

import numpy as np
import pytest

from betaband.backends.base import Backend, Former, checked_runs
from betaband.cli import main
from betaband.errors import AnalysisError
from betaband.evaluation.evaluator import Evaluator
from betaband.runner.round_files import load_runs, save_runs
from betaband.store.inventory import holdings

WRITES = "printf 'a %s\\nb 7\\nb %s\\n' $x $x > out.txt; echo c 5 > other.txt; echo said 9"
A, B = {"file": "out.txt", "regex": r"a (\S+)"}, {"file": "./out.txt", "regex": r"b (\S+)", "match": "all"}
C = {"file": "other.txt", "regex": r"c (\S+)"}


def values(runs):
    return {name: column.tolist() for name, column in runs.responses.items()}


def test_responses_are_added_renamed_and_dropped_for_nothing(lab):
    assert values(lab.run(lab.script(WRITES, y=A), 1, 2)) == {"y": [1, 2]} and lab.calls() == 2
    more = lab.script(WRITES, first=A, y=B, printed={"regex": r"said (\S+)"})
    assert values(lab.run(more, 2, 1, 2)) == {"first": [2, 1, 2], "printed": [9] * 3, "y": [[7, 2], [7, 1], [7, 2]]}
    assert main(["cache", "prune", "--output"]) == 0
    assert [(each.runs, each.output) for each in holdings(lab.cache)] == [(2, 0)]
    assert values(lab.run(lab.script(WRITES, z=B), 1)) == {"z": [[7, 1]]} and lab.calls() == 0


@pytest.mark.parametrize(
    ("keep", "asked", "calls"),
    [
        ({}, C, 1),
        ({"include": ["*.txt"]}, C, 0),
        ({"include": ["*.txt"], "max_mb": 17e-6}, C, 1),
        ({"include": ["*.txt"], "max_mb": 17e-6}, B, 0),
        ({"exclude": ["out.*"]}, B, 1),
        ({"max_mb": 0}, B, 1),
    ],
)
def test_what_is_kept_can_be_widened_and_narrowed(lab, keep, asked, calls):
    lab.run(lab.script(WRITES, y=A), 1, keep=keep)
    lab.calls()
    assert not lab.run(lab.script(WRITES, y=asked), 1).failures and lab.calls() == calls


def test_check_counts_the_runs_that_a_response_would_cost(lab, capsys):
    lab.run(lab.script(WRITES, y=A), 1, 2)
    lab.run(lab.script(WRITES, y=A), 3, keep={"include": ["*"]})
    assert main(["check", str(lab.study(lab.script(WRITES, y=A, z=B)))]) == 0
    assert "made again" not in capsys.readouterr().out
    assert main(["check", str(lab.study(lab.script(WRITES, y=A, z=C)))]) == 0
    said = capsys.readouterr().out
    assert "2 of this model's 3 cached runs must be made again" in said and "does not give z." in said


def test_a_crash_holds_for_any_response_and_a_misreading_only_for_its_own(lab):
    body = f"test $x = 2.0 && exit 3; {WRITES}"
    assert list(lab.run(lab.script(body, y=A | {"regex": "typo (.*)"}), 1, 2).failures) == [0, 1] and lab.calls() == 2
    mended = lab.run(lab.script(body, y=A), 1, 2)
    assert list(mended.failures) == [1] and mended.responses["y"][0] == 1
    both = lab.run(lab.script(body, y=A, z=A | {"regex": "absent (.*)"}), 1)
    assert "gives no value" in both.failures[0] and np.isnan(both.responses["y"]).all()
    assert not lab.run(lab.script(body, y=A), 1).failures and lab.calls() == 0


def test_output_of_a_run_that_gave_nothing_does_not_stop_a_retry(lab):
    model = lab.script(f"echo > out.txt; test -e '{lab.project.folder}/cured' && echo a $x > out.txt; true", y=A)
    assert lab.run(model, 1).failures
    lab.project.write("cured", "")
    lab.evaluator(model).forget_failures()
    assert values(lab.run(model, 1)) == {"y": [1]}


def test_damaged_output_costs_a_run_and_gives_no_wrong_value(lab):
    lab.run(lab.script(WRITES, y=A), 1)
    (path,) = lab.cache.rglob("*.output")
    cache = lab.evaluator(lab.script(WRITES, y=A))._cache
    whole = path.read_bytes()
    for at in range(len(whole)):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
        for _, output in type(cache.output)(cache.folder).find({"x": np.ones(1)}):
            assert output["out.txt"] == b"a 1.0\nb 7\nb 1.0\n"
    path.write_bytes(b"")
    assert values(lab.run(lab.script(WRITES, y=B), 1)) == {"y": [[7, 1]]} and lab.calls() == 2


@pytest.mark.parametrize(
    ("array", "vectorized"), [("[x, 2 * x]", False), ("np.array([x, 2 * x])", False), ("np.outer(x, [1, 2])", True)]
)
def test_all_that_a_function_returned_is_kept(lab, array, vectorized):
    body = f"return {{'a': x, 'b': -x, 'all': {array}, 'note': 'text', 7: None}}"
    lab.run(lab.function(body, "a", vectorized=vectorized), 1, 2, 3)
    lab.calls()
    expected = {"all": [[3, 6], [1, 2]], "b": [-3, -1]}
    assert values(lab.run(lab.function(body, "b", "all", vectorized=vectorized), 3, 1)) == expected and not lab.calls()
    assert values(lab.run(lab.function(body, "all", vectorized=vectorized), 4, 5)) == {"all": [[4, 8], [5, 10]]}


def test_a_failed_run_takes_the_length_of_the_arrays_and_lengths_must_agree(lab):
    model = lab.function("return {'y': [1 / x, x if x != 2 else float('nan')] + [0] * (x > 4)}", "y")
    for _ in ("made", "cached"):
        runs = lab.run(model, 0, 1, 2)
        assert np.array_equal(runs.responses["y"], [[np.nan] * 2, [1, 1], [np.nan] * 2], equal_nan=True)
        assert "y[1] is nan" in runs.failures[2]
    with pytest.raises(AnalysisError, match=r"same length in every run \(2 and 3\)"):
        lab.run(model, 1, 5)


def test_parts_pass_through_the_cache_and_the_files_of_rounds(lab, tmp_path):
    model = lab.script("echo b 2; echo b $x; test $x = 3.0 && echo b 9; true", y={"regex": r"b (\S+)", "match": "max"})
    for _ in ("made", "cached"):
        save_runs(tmp_path / "runs.npz", lab.run(model, 1, 3))
        runs = load_runs(tmp_path / "runs.npz")
        assert values(runs) == {"y": [2, 9]} and (runs.parts["y"].extreme, runs.places["y"]) == ("max", ("0", "1", "2"))
        assert np.array_equal(runs.parts["y"].values, [[2, 1, np.nan], [2, 3, 9]], equal_nan=True)


def test_export_gives_each_place_a_column(lab):
    lab.run(lab.script(WRITES, y=A), 1)
    lab.run(lab.script(WRITES, y=B), 1)
    assert main(["cache", "export", "study.yaml"]) == 0
    assert (lab.project.folder / "cached-runs.csv").read_text() == "x,y[0],y[1],failure reason\n1.0,7.0,1.0,\n"


class Column(Backend):
    """It collapses above 1. Its `sway` was wrong before revision 2."""

    inputs, responses = ("x",), ("drop", "sway")

    def __init__(self, revision=1, may_collapse=False):
        self.identity, self.may_collapse, self.asked = ["column", revision], may_collapse, []
        self.readings = {name: name for name in self.responses} if revision > 1 else None

    def former(self):
        return [Former(["column", 1], corrected=["sway"])] if self.readings else []

    def run(self, points, folder, threads=1):
        self.asked += points["x"].tolist()
        x = np.where(points["x"] > 1, np.inf, points["x"])
        yield checked_runs(points, {"drop": x, "sway": x * self.identity[1]}, may_collapse=True)


@pytest.mark.parametrize("may_collapse", [False, True])
def test_infinity_is_a_collapse_only_where_the_backend_says_so(tmp_path, may_collapse):
    for asked in ([1, 2], []):
        runs = Evaluator(model := Column(may_collapse=may_collapse), tmp_path).run({"x": np.array([1.0, 2.0])})
        assert runs.collapsed.tolist() == [False, may_collapse] and runs.failed.tolist() == [False, not may_collapse]
        assert model.asked == asked


def test_earlier_runs_serve_but_for_a_corrected_response_and_after_responses_change(tmp_path):
    Evaluator(Column(), tmp_path).run({"x": np.array([0.5, 0.25])})
    evaluator = Evaluator(corrected := Column(2), tmp_path)
    assert values(evaluator.run({"x": np.array([0.5])})) == {"drop": [0.5], "sway": [1]} and corrected.asked == [0.5]
    evaluator.compact()
    fewer = Column(2)
    fewer.responses = ("drop",)
    assert values(Evaluator(fewer, tmp_path).run({"x": np.array([0.25])})) == {"drop": [0.25]} and not fewer.asked
