"""Steps before and after a solver, its environment, and what a change to any of them costs."""

import ast
import os
import shutil
import sys
from collections import Counter
from pathlib import Path

import meshio
import numpy as np
import pytest

from betaband import pipeline
from betaband.backends.external import worker_main
from betaband.errors import AnalysisError, InputError
from betaband.evaluation.evaluator import Evaluator
from betaband.evaluation.rereading import open_cache, unsolved
from betaband.setup.nominal import run_once
from betaband.setup.setup import Setup
from betaband.study.load import load_study

NUMBER = r"(\S+)"
VARIABLES = {name: {"interval": [0, 9]} for name in "abc"}


class Chain:
    def __init__(self, lab):
        self.lab, self.write, self._log = lab, lab.project.write, lab.project.folder / "steps"

    def step(self, name, body, **keys):
        return {"command": f"echo {name} >> '{self._log}'; {body}", "shell": True, **keys}

    def model(self, mesh="echo {{ a }} > mesh", solve="echo $(cat mesh) {{ b }} > job.bin", factor=1, **keys):
        """y is the factor times (a + b)."""
        extract = f"awk '{{print {factor} * ($1 + $2)}}' job.bin > y.txt"
        before, after = self.step("mesh", mesh, makes=["mesh"]), self.step("extract", extract, reads=["job.bin"])
        responses = {"y": {"file": "y.txt", "regex": NUMBER}}
        whole = {"backend": "command", "before": [before], "after": [after], "responses": responses}
        return whole | self.step("solve", solve) | keys

    def plain(self, body, response=None, **keys):
        return {"backend": "command", "responses": {"y": response or {"regex": NUMBER}}} | self.step(
            "solve", body, **keys
        )

    def setup(self, model, **execution):
        return Setup(load_study(self.lab.study(model, variables=VARIABLES, limit_states={"g": 1}, execution=execution)))

    def runs(self, model, a=(1, 1, 2), b=(3, 4, 4), c=(1, 1, 1), **execution):
        setup = self.setup(model, **execution)
        points = {name: np.array(values[: len(a)], dtype=float) for name, values in zip("abc", (a, b, c), strict=True)}
        return Evaluator(setup.backend, self.lab.cache, setup.study.execution).run(points)

    def y(self, model, **keys):
        runs = self.runs(model, **keys)
        assert not runs.failures
        return runs.responses["y"].tolist()

    def taken(self):
        """How often each step ran since this was last asked."""
        names = self._log.read_text().split() if self._log.exists() else []
        self._log.unlink(missing_ok=True)
        return dict(Counter(names))


@pytest.fixture
def chain(lab):
    return Chain(lab)


def test_each_step_is_paid_for_once(chain):
    assert chain.y(chain.model()) == [4, 5, 6] and chain.taken() == {"mesh": 2, "solve": 3, "extract": 3}
    setup, points = chain.setup(chain.model(factor=2)), {"a": np.array([1.0, 5]), "b": np.array([3.0, 3])}
    assert unsolved(setup.backend, open_cache(setup.backend, chain.lab.cache), points).tolist() == [False, True]
    assert chain.taken() == {}
    assert chain.y(chain.model(factor=2)) == [8, 10, 12] and chain.taken() == {"extract": 3}
    assert chain.y(chain.model(mesh="echo {{ a }} > mesh # the same mesh")) == [4, 5, 6] and chain.taken() == {
        "mesh": 2
    }
    assert chain.y(chain.model(mesh="echo {{ -a }} > mesh")) == [2, 3, 2]
    assert chain.taken() == {"mesh": 2, "solve": 3, "extract": 3}
    assert chain.y(chain.model(solve="echo $(cat mesh) {{ 2 * b }} > job.bin")) == [7, 9, 10]
    assert chain.taken() == {"solve": 3, "extract": 3}
    more = chain.model(responses={"y": {"file": "y.txt", "regex": r"^(\d)"}, "b": {"file": "job.bin", "column": 2}})
    more["responses"]["second"] = more["responses"].pop("b")
    assert chain.runs(more).responses["second"].tolist() == [3, 4, 4] and chain.taken() == {}


def test_a_variable_that_only_an_extractor_reads_costs_no_solve(chain):
    found = chain.y(chain.model(factor="{{ c }}"), a=(1, 1, 1), b=(3, 3, 3), c=(1, 2, 3), keep={"max_mb": 0})
    assert found == [4, 8, 12] and chain.taken() == {"mesh": 1, "solve": 1, "extract": 3}


def test_steps_build_on_each_other(chain):
    model = chain.model(responses={"y": {"regex": NUMBER}})
    model["before"] += [
        chain.step("refine", "echo $(cat mesh)1 > mesh", makes=["mesh"]),
        chain.step("loads", "test ! -e mesh && mkdir d && echo 1 > d/f", makes=["d"], reads=[]),
    ]
    model["after"].append(chain.step("print", "cat y.txt && test -e d/f"))
    assert chain.y(model) == [4.01, 5.01, 6.01]
    assert chain.taken() == {"mesh": 2, "refine": 2, "loads": 1, "solve": 3, "extract": 3, "print": 3}
    model["after"][1] = chain.step("print", "echo -$(cat y.txt)")
    assert chain.y(model) == [-4.01, -5.01, -6.01] and chain.taken() == {"print": 3}


@pytest.mark.parametrize(
    ("where", "keys", "said", "again"),
    [
        ("before", {"command": "echo {{ a }} no volume; exit 3"}, "exit status 3: 1.0 no volume", "mesh solve extract"),
        ("before", {"makes": ["MESH"]}, "did not make MESH. It wrote mesh", "solve extract"),
        ("after", {"command": "echo bad line; exit 1"}, "bad line", "extract"),
        ("after", {"reads": ["job.BIN"]}, "no job.BIN to read. Earlier steps wrote job.bin", "extract"),
        ("after", {"makes": ["z.txt"]}, "did not make z.txt. It wrote y.txt", "extract"),
        ("after", {"reads": []}, "List job.bin under its `reads`", "extract"),
        ("after", {"command": "sleep 60", "timeout": 0.2}, "timed out", "extract"),
    ],
)
def test_a_step_that_fails_is_named_and_earlier_steps_are_kept(chain, where, keys, said, again):
    model = chain.model()
    model[where][0] |= keys
    reason = chain.runs(model, a=[1]).failures[0]
    assert f"step 1 {where} the solver" in reason and said in reason and f"betaband-{where}-1.log" in reason
    assert list(chain.lab.cache.glob(f"*/failed/*/betaband-{where}-1.log")) or "no job.BIN" in said
    chain.taken()
    assert chain.y(chain.model(), a=[1]) == [4] and sorted(chain.taken()) == sorted(again.split())


def test_a_damaged_record_costs_its_step_again(chain):
    chain.y(chain.model(), a=[1]), chain.taken()
    for path in chain.lab.cache.glob("steps-1/*/*.zip"):
        path.write_bytes(path.read_bytes()[:-30])
    assert chain.y(chain.model(factor=2), a=[1]) == [8] and chain.taken() == {"mesh": 1, "solve": 1, "extract": 1}


def test_an_extractor_can_be_added_to_finished_runs(chain):
    solve = "echo {{ a }} {{ b }} > job.bin"
    assert chain.y(chain.plain(solve, {"file": "job.bin", "column": 1})) == [1, 1, 2] and chain.taken() == {"solve": 3}
    assert chain.y(chain.model(solve=solve, before=[])) == [4, 5, 6] and chain.taken() == {"extract": 3}


@pytest.mark.parametrize("is_chain", [False, True])
def test_a_new_try_solves_again_if_the_output_was_unreadable(chain, is_chain):
    flag = chain.lab.project.folder / "flag"
    keys = {"before": chain.model()["before"]} if is_chain else {}
    model = chain.plain(f"test -e '{flag}' && echo {{{{ b }}}} || touch '{flag}'", retries=1, **keys)
    assert chain.y(model, a=[1]) == [3] and chain.taken()["solve"] == 2


@pytest.mark.parametrize("is_chain", [False, True])
def test_a_mistyped_file_name_costs_no_run(chain, is_chain):
    def model(name):
        keys = {"before": chain.model()["before"]} if is_chain else {}
        return chain.plain("echo {{ a + b }} > job.out", {"file": name, "regex": NUMBER}, **keys)

    assert "The run wrote job.out" in chain.runs(model("job.OUT")).failures[0] and chain.taken()["solve"] == 3
    assert chain.y(model("job.out")) == [4, 5, 6]
    assert "The run wrote job.out" in chain.runs(model("jbo.out")).failures[2] and chain.taken() == {}


def test_a_longer_timeout_tries_only_the_runs_that_timed_out(chain):
    flag = chain.write("slow", "")
    model = chain.plain(f"test {{{{ b }}}} = 3.0 && exit 1; test {{{{ a }}}} = 2.0 -a -e '{flag}' && sleep 60; echo 7")
    assert sorted(chain.runs(model | {"timeout": 1.5}).failures) == [0, 2] and chain.taken() == {"solve": 3}
    flag.unlink()
    assert sorted(chain.runs(model | {"timeout": 1.5}).failures) == [0, 2] and chain.taken() == {}
    assert sorted(chain.runs(model | {"timeout": 60}).failures) == [0] and chain.taken() == {"solve": 1}
    plans = [
        chain.lab.plan(chain.lab.study(chain.lab.script("echo $x", y={"regex": NUMBER}) | {"timeout": t}))
        for t in (1, 2)
    ]
    assert plans[0].digests["sample"] != plans[1].digests["sample"]


@pytest.mark.parametrize("is_chain", [False, True])
def test_a_failure_with_status_zero(chain, is_chain):
    solve = "test {{ b }} = 3.0 && echo '> analyze failed, returned: -3'; echo {{ a }} {{ b }} > job.bin"
    model = chain.model(solve=solve) if is_chain else chain.plain(solve, {"file": "job.bin", "column": 1})

    def warnings(model):
        return run_once(chain.setup(model), {"a": 1.0, "b": 3.0, "c": 1.0}, cache=chain.lab.cache).notices

    assert len(chain.y(model)) == 3 and chain.taken()["solve"] == 3
    (notice,) = warnings(model)
    assert notice.invalidates and "fail_on: ['analyze failed']" in notice.message
    assert not warnings(model | {"fail_on": []})
    (reason,) = chain.runs(model | {"fail_on": ["analyze failed"]}).failures.values()
    assert "returned: -3" in reason and chain.taken() == {}


def test_a_command_that_only_submits(chain):
    model = chain.plain("(sleep 0.2; pwd > where; echo {{ a }} > y; touch done) >/dev/null 2>&1 &", wait_for="done")
    model["responses"] = {"y": {"file": "y", "regex": NUMBER}, "shared": {"file": "where", "regex": r"steps-(1)"}}
    assert chain.y(model, a=[2]) == [2] and not list(chain.lab.cache.glob("steps-1/*/submitted-*"))
    reason = chain.runs(model | {"wait_for": "never", "timeout": 0.3}, a=[2]).failures[0]
    assert reason.startswith("timed out after 0.3 s with no never among")


def test_the_environment_finds_the_program_and_is_fingerprinted(chain):
    chain.write("tools/solver", '#!/bin/sh\necho "$1$A$B"\n').chmod(0o755)
    setup = f"echo 77; . ./env.sh; PATH='{chain.lab.project.folder}/tools':$PATH"
    for a, b in ((1, 2), (3, 2), (3, 4)):
        chain.write("env.sh", f"export B={b}")
        model = {"backend": "command", "command": ["solver", "{{ a | int }}"], "responses": {"y": {"regex": NUMBER}}}
        assert chain.y(model | {"environment": {"variables": {"A": a}, "setup": setup}}, a=[5]) == [500 + 10 * a + b]
    with pytest.raises(InputError, match=r"model\.environment: .*no_module"):
        chain.setup(model | {"environment": {"setup": "no_module load solver"}})
    with pytest.raises(AnalysisError, match=r"environment\.setup failed"):
        chain.runs(chain.plain("echo {{ a }}", environment={"setup": "false"}))


def test_a_function_runs_in_its_own_interpreter_and_environment(chain):
    chain.write("own/python", f'#!/bin/sh\nB=4 exec "{sys.executable}" "$@"\n').chmod(0o755)
    chain.write("data/k", "100")
    model = chain.lab.function("return {'y': int(os.environ['A'] + os.environ['B']) + int(open('data/k').read())}", "y")
    for a in (1, 2):
        keys = {"interpreter": "own/python", "environment": {"setup": f"export A={a}"}, "files": ["data"]}
        assert chain.lab.run(model | keys, 1).responses["y"] == 104 + 10 * a


def test_folders_and_patterns_are_frozen_and_followed(chain):
    lab = chain.lab
    for name in ("data/a.k", "data/deep/b.k", "data/.hidden", "elsewhere/c.k", "top.k", "other.txt"):
        chain.write(name, "1\n")
    Path("data/link").symlink_to("../elsewhere")
    model = lab.script("echo $x $(find . -type f ! -name '*.log' | wc -l)", y={"column": 2}) | {
        "files": ["data", "*.k"]
    }
    assert lab.run(model, 0.5).responses["y"] == 4
    plan = lab.plan(lab.study(model))
    chain.write("data/new.k", "1\n")
    lab.stages(plan)
    assert set(np.loadtxt("runs.csv", delimiter=",", skiprows=1, usecols=1)) == {4}
    assert lab.run(model, 0.5).responses["y"] == 5
    for files, said in ((["*.none"], "no file is found"), (["."], "takes in the study")):
        with pytest.raises(InputError, match=said):
            lab.evaluator(model | {"files": files})


def own_program(chain, k):
    text = f"#!{sys.executable} -S\nimport os, sys, section\nk = open(os.path.dirname(sys.argv[0]) + '/unit').read()\n"
    chain.write("bin/solve", text + "print(float(sys.argv[1]) * section.K * float(k))\n").chmod(0o755)
    chain.write("bin/section.py", f"K = {k}\n")
    chain.write("bin/unit", "1")
    return {"backend": "command", "command": ["bin/solve", "{{ x }}"], "responses": {"y": {"regex": NUMBER}}}


def test_a_program_that_is_edited_during_a_study_runs_as_it_was(chain):
    lab = chain.lab
    plan = lab.plan(lab.study(model := own_program(chain, 1)))
    opened = lab.evaluator(model)
    own_program(chain, 2)
    lab.stages(plan)
    x, y = np.loadtxt("runs.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    assert np.allclose(x, y) and lab.run(model, x[0]).responses["y"] == pytest.approx(2 * x[0])
    with pytest.raises(AnalysisError, match="was changed while it was in use"):
        opened.run({"x": np.array([77.0])})


def test_an_installed_solver_that_changes_ends_the_study(chain, tmp_path_factory):
    solver = Path(shutil.copy(shutil.which("echo"), tmp_path_factory.mktemp("bin") / "echo"))
    model = {"backend": "command", "command": [str(solver), "{{ x }}"], "responses": {"y": {"regex": NUMBER}}}
    plan = chain.lab.plan(chain.lab.study(model))
    solver.write_bytes(solver.read_bytes() + b"\0")
    with pytest.raises(AnalysisError, match="changed during the study"):
        chain.lab.stages(plan)


def test_a_failure_with_status_zero_is_noticed_without_a_cache(chain):
    model = chain.lab.script("echo analyze failed; echo $x > y", y={"file": "y", "regex": NUMBER})
    fields = pipeline.complete(Setup(load_study(chain.lab.study(model, limit_states={"g": "3 - y"})))).fields
    assert fields["verdict"]["trust"] == "unreliable" and "fail_on" in fields["warnings"][0]["message"]


def test_a_script_that_is_named_by_its_full_path_is_fingerprinted(chain):
    for k in (1, 2):
        chain.write("tools/section.py", f"K = {k}\n")
        script = chain.write("tools/solve.py", "import section\nprint(section.K)\n")
        assert chain.y(chain.plain(f"'{sys.executable}' -S '{script}' {{{{ a }}}}"), a=[1]) == [k]


def test_a_pattern_takes_in_neither_the_study_nor_its_results(chain):
    for name in ("loads.yaml", "results/study/work/frozen.json", "results/study/old.yaml"):
        chain.write(name, "")
    assert list(chain.setup(chain.plain("echo {{ a }}", files=["**/*.yaml"])).backend.places.digests) == ["loads.yaml"]


def test_the_worker_runs_in_the_older_python_of_a_solver():
    ast.parse(Path(worker_main.__file__).read_text(), feature_version=(3, 7))


def test_what_a_listed_script_loads_comes_with_it(chain):
    chain.write("run.sh", '. "$(dirname "$0")/lib.sh"\nexec "$@"\n')
    chain.write("old.py", "import part\nprint 'of an older Python'\n")
    model = chain.plain("sh run.sh cat part.py > /dev/null && . ./lib.sh && echo {{ a }}$K", files=["run.sh", "old.py"])
    chain.write("part.py", "")
    for k in (1, 2):
        chain.write("lib.sh", f"K={k}")
        assert chain.y(model, a=[1]) == [1 + k / 100]


def test_a_field_is_learnt_by_place_and_drawn(chain):
    lab = chain.lab
    mesh = meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 2]])], {"s": np.array([111.0, 222.0, 333.0])})
    mesh.write("out.vtu", binary=False)
    text = Path("out.vtu").read_text()
    for number, value in (("1.11", "x"), ("2.22", "0.5"), ("3.33", "-0.8 * x")):
        text = text.replace(f"{number}000000000e+02", f"{{{{ {value} }}}}")
    chain.write("out.vtu", text)
    model = lab.script("true", y={"file": "out.vtu", "field": "s", "match": "max"}) | {"templates": ["out.vtu"]}
    lab.stages(lab.plan(lab.study(model, limit_states={"g": "2 - y"}, surrogate=None, sampling={"size": 16})))
    # P(x > 2) = 0.02275 and P(x < -2.5) = 0.00621
    assert meshio.read("critical.vtu").point_data["critical"] == pytest.approx([0.786, 0, 0.214], abs=0.03)


def test_pruning_a_model_takes_its_steps_with_it(chain):
    from betaband.cli import build_parser

    def prune(*words):
        arguments = build_parser().parse_args(["cache", "prune", *words])
        arguments.handler(arguments)

    chain.y(chain.model(solve="echo 1 {{ b }} > job.bin"), a=[1]), chain.y(chain.model(), a=[1]), chain.taken()
    prune("--keep", "study.yaml")
    assert len(os.listdir(chain.lab.cache / "steps-1")) == 3
    assert chain.y(chain.model(factor=2), a=[1]) == [8] and chain.taken() == {"extract": 1}
    prune("study.yaml")
    assert chain.y(chain.model(), a=[1]) == [4] and chain.taken() == {"mesh": 1, "solve": 1, "extract": 1}


def test_eval_shares_its_run_but_no_failure(chain):
    flag = chain.lab.project.folder / "flag"
    model = chain.plain(f"test -e '{flag}' && echo {{{{ a }}}}")

    def once():
        return run_once(chain.setup(model), dict.fromkeys("abc", 2.0), cache=chain.lab.cache).runs.responses["y"]

    with pytest.raises(AnalysisError, match="exit status 1"):
        once()
    flag.touch()
    assert once() == once() == chain.y(model, a=[2]) == [2] and chain.taken() == {"solve": 2}


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"before": [{"command": ["true"]}]}, "makes: "),
        ({"before": [{"command": ["true"], "makes": ["../mesh"]}]}, "in the run's folder"),
        ({"after": [{"command": ["no-such-extractor"]}]}, r"after.*command: the program"),
        ({"after": [{"command": ["true", "{{ z }}"]}]}, "unknown name 'z'"),
        ({"wait_for": "study.yaml", "files": ["study.yaml"]}, "there before the run"),
        ({"environment": {"variables": {"A": True}}}, "in quotes"),
        ({"environment": {"variables": {"A": "{{ a }}"}}}, "not filled in"),
    ],
)
def test_a_wrong_chain_is_refused(chain, keys, said):
    with pytest.raises(InputError, match=said):
        chain.setup(chain.model(**keys))
