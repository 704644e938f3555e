"""What a release promised. Nothing in v1/ may be changed or made again: a new format gets a folder of its own."""

import csv
import inspect
import json
import shutil
from argparse import _SubParsersAction
from pathlib import Path

import numpy as np
import pytest

import betaband
from betaband.cli import build_parser
from betaband.setup.schema import SECTIONS
from betaband.study.analyses import ANALYSES
from betaband.study.document import Document
from betaband.study.types import Study

V1 = Path(__file__).parent / "v1"
ARGUMENTS = {
    "load_study": "path",
    "build_study": "keys folder",
    "run": "study out cache cores profile",
    "solve": "study model cache",
    "load_result": "folder",
    "load_surrogate": "path",
    "Study.to_dict": "self",
    "Surrogate.predict": "self points",
    "Surrogate.spread": "self points",
}
FLAGS = {
    "init": "--list --from",
    "check": "--cache",
    "eval": "--set --json --vtu",
    "run": "--out --cache --cores -c --profile --retry-failed --verbose -v",
    "status": "--out --cache --json",
    "points": "--out --next --cache",
    "cache list": "--cache",
    "cache export": "--cache --out",
    "cache prune": "--cache --keep --older-than --failed --output --dry-run",
}


def test_the_python_api_keeps_its_names_and_arguments():
    others = ["AnalysisError", "InputError", "Result", "SNAKEFILE", "Study", "Surrogate"]
    assert sorted(betaband.__all__) == sorted([*others, *(name for name in ARGUMENTS if "." not in name)])
    for name, promised in ARGUMENTS.items():
        function = betaband
        for part in name.split("."):
            function = getattr(function, part)
        parameters, promised = inspect.signature(function).parameters, promised.split()
        assert list(parameters)[: len(promised)] == promised
        assert all(each.default is not each.empty for key, each in parameters.items() if key not in promised)


@pytest.mark.parametrize("command", FLAGS)
def test_the_commands_keep_their_flags(command):
    parser = build_parser()
    for word in command.split():
        (parser,) = [action.choices[word] for action in parser._actions if isinstance(action, _SubParsersAction)]
    assert set(FLAGS[command].split()) <= set(parser._option_string_actions)


@pytest.mark.parametrize("path", [V1 / "study.yaml", V1.parent / "v2/chord.yaml"], ids=lambda path: path.parent.name)
def test_every_key_is_still_accepted(path):
    study = betaband.load_study(path).to_dict()
    for key, sections in Document.read(listed := path.with_name("sections.yaml")).data.items():
        for section in sections:
            document = Document(listed, study | {key: section})
            document.parse(Study)
            if key in ANALYSES:
                document.parse(ANALYSES[key], (key,))
            if key in SECTIONS:
                document.choose(SECTIONS[key], key, section)


def test_the_stored_cache_opens_whole(project):
    shutil.copytree(V1, project.folder, dirs_exist_ok=True)
    done = project.command("betaband", "cache", "export", "study.yaml", "--cache", "cache", "--out", "all.csv")
    assert done.returncode == 0, done.stderr
    with (project.folder / "all.csv").open() as file:
        runs = list(csv.DictReader(file))
    assert len(runs) == betaband.load_result(V1 / "results").summary["evaluations"]["total"]
    assert any(run["failure reason"] for run in runs)
    for run in runs:
        a, b = float(run["a"]), float(run["b"])
        assert "no equilibrium" in run["failure reason"] if a < 6.3 else float(run["y"]) == a * b
    assert (
        "40 runs planned, 40 cached" in project.call("check", project.folder / "study.yaml", "--cache", "cache").stdout
    )


@pytest.mark.parametrize("path", [V1 / "results", *sorted(V1.glob("surrogates/*.json"))], ids=lambda path: path.stem)
def test_a_stored_surrogate_still_predicts_its_function(path):
    a, b = np.array([9.0, 10.5, 12.0]), np.array([4.5, 5.2, 6.0])
    surrogate = betaband.load_surrogate(path)
    assert surrogate.predict({"a": a, "b": b}).y.to_numpy() == pytest.approx(a * b, rel=2e-3)
    assert (surrogate.spread({"a": a, "b": b}).y < 0.5).all()


def test_stored_results_open_whole_and_no_stored_run_is_made_again(project):
    stored = betaband.load_result(V1 / "results")
    assert stored.summary == json.loads((V1 / "results/summary.json").read_text())
    assert (len(stored.results), len(stored.runs)) == (3 * 2 * 2, stored.summary["evaluations"]["total"])
    assert len(stored.sensitivity) == 1

    shutil.copytree(V1, project.folder, dirs_exist_ok=True)
    done = project.call("run", project.folder / "study.yaml", "--cache", "cache", "--out", "results")
    assert done.returncode == 0, done.stdout + done.stderr
    # Rounds and verification pick their points by the methods of today, so some of those are new.
    result = betaband.load_result(project.folder / "results")
    today, inputs = result.summary, list(result.surrogate.inputs)
    again = len(result.runs.merge(stored.runs[inputs].drop_duplicates(), on=inputs))
    assert f"{len(result.runs) - again} new, {again} cached" in done.stdout and again >= 40
    assert set(today) >= set(stored.summary) and set(today["optimum"]) >= set(stored.summary["optimum"])
    assert set(today["results"][0]) >= set(stored.summary["results"][0])
