"""`points --next` settles a table that cannot vouch for itself."""

from itertools import product

import numpy as np
from scipy import stats

from betaband.cli import main

U = {"distribution": "normal", "mean": 0, "std": 1}


def test_the_exported_runs_mend_a_two_level_factorial(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    study = {
        "variables": dict.fromkeys("abc", U),
        "model": {"backend": "table", "file": "made.csv", "responses": ["y"]},
        "limit_states": {"g": "14 - y"},
    }

    def tabulate(points):
        project.write(
            "made.csv", "a,b,c,y\n" + "".join(f"{a},{b},{c},{a * a + b * b + c * c + a}\n" for a, b, c in points)
        )

    tabulate(points := list(product([-2, 2], repeat=3)))
    project.write("study.yaml", study)
    for name in ("first.csv", "second.csv"):
        assert main(["points", "study.yaml", "--next", "--out", name]) == 0
        if (project.folder / name).exists():
            tabulate(points := [*points, *np.loadtxt(name, delimiter=",", skiprows=1, ndmin=2).tolist()])
    row = project.row(project.run(study))
    truth = stats.ncx2(3, 0.25).sf(14.25)
    assert row["converged"] and row["ci_lower"] <= truth <= row["ci_upper"] < 10 * truth


def test_a_study_with_rounds_has_no_use_for_it(project, monkeypatch, capsys):
    monkeypatch.chdir(project.folder)
    model = {"backend": "formula", "responses": {"y": "a"}}
    project.write("study.yaml", {"variables": {"a": U}, "model": model, "limit_states": {"g": "3 - y"}})
    assert main(["points", "study.yaml", "--next"]) == 2 and "picks its own runs" in capsys.readouterr().err
