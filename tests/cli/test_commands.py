import csv
import json
import sys

import pytest
from scipy.stats import halfnorm, norm

U = {"distribution": "normal", "mean": 0, "std": 1}
FORMULA = {"backend": "formula", "responses": {"y": "2*u + c"}}
STUDY = {"variables": {"u": U, "c": 1}, "model": FORMULA, "limit_states": {"g": "5 - y"}}


def test_eval_runs_the_nominal_point_or_the_values_set(project):
    variables = {"u": U | {"truncate": [0, float("inf")]}, "c": {"fuzzy": [0, 1, 5]}}
    assert project.responses(STUDY | {"variables": variables})["y"] == pytest.approx(2 * halfnorm.mean() + 1)
    done = project.call("eval", STUDY, "--json", "--set", "u=1e3", "--set", "c=-1")
    assert json.loads(done.stdout) == {"responses": {"y": 1999}, "limit_states": {"g": -1994}}
    assert "'u'" in project.refusal(STUDY, "--set", "U=1", verb="eval")
    assert "comma" in project.refusal(STUDY, "--set", "u=1,5", verb="eval")


def test_init_copies_an_example_and_overwrites_nothing(project):
    assert project.command("betaband", "init").returncode == 0
    study = project.folder / "six_bar_truss.yaml"
    assert "500 runs planned, 0 cached" in project.call("check", study).stdout
    study.write_text("mine")
    assert project.command("betaband", "init").returncode == 2 and study.read_text() == "mine"
    assert "'beam_bar'" in project.command("betaband", "init", "beambar").stderr


def test_points_run_elsewhere_come_back_as_a_table(project):
    table = {"backend": "table", "file": "runs.csv", "responses": ["y"]}
    study = STUDY | {"model": table, "sampling": {"size": 16}, "surrogate": "quadratic"}
    assert project.call("points", study).returncode == 0
    with (project.folder / "points.csv").open() as file:
        project.write(
            "runs.csv", "u,y\n" + "".join(f"{p['u']},{2 * float(p['u']) + 1}\n" for p in csv.DictReader(file))
        )
    summary = project.run(study)
    assert project.row(summary)["pf"] == pytest.approx(norm.sf(2), rel=0.04) and summary["evaluations"]["total"] == 16


def test_names_and_folders_stay_text(project):
    name, mode = "../$(touch hit); {x} 'é'", "=HYPERLINK(1)<b>"
    study = STUDY | {"name": name, "limit_states": {mode: "5 - y"}, "sampling": {"size": 8}, "surrogate": "quadratic"}
    path = project.write("Träger {1} 'a'/my study.yaml", study)
    done = project.call("run", path, "--cache", "my {cache}")
    assert done.returncode == 0, done.stderr
    (out,) = (project.folder / "results").iterdir()
    assert json.loads((out / "summary.json").read_text())["study"] == name and not list(project.folder.rglob("hit"))
    assert f"'{mode}," in (out / "results.csv").read_text()
    assert project.run(path, out="résultats {a} 'b' $c")["study"] == name


def test_results_never_replace_a_user_s_files(project):
    drawing = project.write("figures/plan.svg", "mine")
    assert "figures" in project.refusal(STUDY, "--out", ".", verb="run") and drawing.read_text() == "mine"


def test_wrong_flags_are_bad_input(project):
    assert "--no-such-flag" in project.refusal(STUDY, "--no-such-flag", verb="run")
    assert "nowhere.yaml" in project.refusal(project.folder / "nowhere.yaml")


@pytest.mark.parametrize(
    ("words", "also"), [(["--help"], {"numpy", "pydantic"}), (["check", "config/studies/six_bar_truss.yaml"], set())]
)
def test_quick_commands_load_no_heavy_library(project, words, also):
    words = [project.root / word if word.endswith(".yaml") else word for word in words]
    done = project.command(sys.executable, "-X", "importtime", "-m", "betaband", *words)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "argparse" in loaded
    assert not loaded & {"snakemake", "pandas", "sklearn", "matplotlib", "meshio", "scipy.stats", "highspy", *also}
