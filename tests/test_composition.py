"""Every pair of choices, from kind of variable, backend, surrogate, estimator and system, against brute force.

One bar under a load is a model that all backends can express. The stages are called here in the workflow's order,
without Snakemake, whose start would take most of the time of each of the 49 studies.
"""

import json
import shutil
from importlib.util import find_spec
from itertools import combinations, count
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from betaband.backends import BACKENDS
from betaband.errors import InputError
from betaband.reliability.estimators import ESTIMATORS
from betaband.runner.freeze import current_plan, freeze
from betaband.runner.job import Job
from betaband.runner.plan import pending_runs
from betaband.stages.estimate import estimate
from betaband.stages.evaluate import evaluate, gather
from betaband.stages.propose import propose
from betaband.stages.sample import sample
from betaband.stages.train import train
from betaband.surrogates import SURROGATES

NORMAL = {"distribution": "normal", "mean": 100, "std": 10}
LOAD = {  # the study's words for each kind of load, and the extra load X at its least and greatest
    "random": ({}, (0, 0)),
    "truncated": ({"P": NORMAL | {"truncate": [75, 140]}}, (0, 0)),
    "correlated": ({}, (0, 0)),
    "interval": ({"X": {"interval": [-2, 3]}}, (-2, 3)),
    "fuzzy": ({"X": {"fuzzy": [-3, 0, 2]}}, (-3, 2)),
    "box": ({"P": NORMAL | {"mean": [98, 102]}}, (-2, 2)),
    "design": ({"X": {"design": [0, 4]}}, (2, 2)),
}
LIMIT_STATES = {"sag": "0.61 - y", "yielding": "R - 200*y", "anchor": "124 - P - X"}
SYSTEMS = {
    "series": ("series", lambda a, b, c: a | b | c),
    "parallel": ("parallel", lambda a, b, c: a & b & c),
    "k_of_n": ({"k_of_n": 2}, lambda a, b, c: a & b | a & c | b & c),
    "cut_sets": ({"cut_sets": [["sag", "yielding"], ["anchor"]]}, lambda a, b, c: a & b | c),
}
# Without a surrogate, a backend meets the estimator in the same place: the costly ones get those that need few runs.
BACKEND_NAMES = ["formula", "frame", "python", "opensees", "command", "calculix", "table"]
METHODS = ["monte_carlo", "subset", "auto", "importance_sampling", "form", "sorm", "hdmr_fft"]
FITS = ["none", "neural_network", "quadratic", "hdmr", "kriging", "pce", "auto"]
CASES = [  # an orthogonal array of strength two
    (BACKEND_NAMES[i], FITS[j], METHODS[(i + j) % 7], [*LOAD][(i + 2 * j) % 7], [*SYSTEMS][(i + 3 * j) % 7 % 4])
    for i in range(7)
    for j in range(7)
]

FRAME = """\
nodes: {1: [0, 0], 2: [1000, 0]}
members: {1: {type: truss, nodes: [1, 2], E: 2000, A: A}}
supports: {1: pinned, 2: [uy]}
loads: [{node: 2, fx: P + X}]
"""
DECK = """\
*NODE, NSET=ALL
1, 0, 0, 0
2, 1000, 0, 0
*ELEMENT, TYPE=T3D2, ELSET=BAR
1, 1, 2
*MATERIAL, NAME=M
*ELASTIC
2000, 0.3
*SOLID SECTION, ELSET=BAR, MATERIAL=M
{{ A }}
*BOUNDARY
1, 1, 3
2, 2, 3
*STEP
*STATIC
*CLOAD
2, 1, {{ P + X }}
*NODE PRINT, NSET=ALL
U
*END STEP
"""


def model(project, backend):
    tip = {"y": {"quantity": "ux", "node": 2}}
    if backend == "formula":
        return {"backend": backend, "responses": {"y": "(P + X) / (2*A)"}}
    if backend == "python":
        return project.counted_model("(P + X) / (2*A)", "PXA")
    if backend == "command":
        command = ["awk", '{ printf "%.17g\\n", $1 / (2 * $2) > "out" }', project.write("in", "{{P + X}} {{A}}").name]
        responses = {"y": {"file": "out", "regex": r"(\S+)"}}
        return {"backend": backend, "command": command, "templates": ["in"], "responses": responses}
    if backend == "calculix":
        if not shutil.which("ccx"):
            pytest.skip("CalculiX is not installed")
        return {"backend": backend, "deck": project.write("bar.inp", DECK).name, "responses": tip}
    if backend == "opensees" and not find_spec("openseespy"):
        pytest.skip("OpenSeesPy is not installed")
    return {"backend": backend, "file": project.write("bar.yaml", FRAME).name, "responses": tip}


def table(project, with_extra):
    points = np.random.default_rng(1).uniform([50, -4, 86], [150, 5, 114], (80, 3)) * [1, with_extra, 1]
    project.write("made.csv", "P,X,A,y\n" + "".join(f"{p},{x},{a},{(p + x) / (2 * a)}\n" for p, x, a in points))
    return {"backend": "table", "file": "made.csv", "responses": ["y"]}


def brute_force(kind, system):
    u = stats.norm.ppf(stats.qmc.Sobol(3, rng=1).random_base2(18)).T
    load = stats.truncnorm(-2.5, 4, 100, 10).ppf(stats.norm.cdf(u[0])) if kind == "truncated" else 100 + 10 * u[0]
    area = 100 + 3 * (0.6 * u[0] + 0.8 * u[1] if kind == "correlated" else u[1])
    loads = [load + extra for extra in LOAD[kind][1]]
    return [
        SYSTEMS[system][1](p / (2 * area) >= 0.61, 100 * p / area >= 126 + 6 * u[2], p >= 124).mean() for p in loads
    ]


def run_stages(path):
    freeze(plan := current_plan(path, Path(), Path("cache")), Path())
    job = Job("all")

    def make(folder, runs):
        for batch in plan.batches(folder, runs):
            evaluate(job, str(folder), *batch.stem.split("-")[1:])

    def rounds(stage):
        for number in count() if stage in plan.digests else ():
            propose(job, stage, str(number))
            if not (runs := pending_runs(plan.folder(stage, number) / "proposal.json")):
                return
            make(plan.folder(stage, number), runs)

    if "sample" in plan.digests:
        sample(job)
        make(plan.folder("sample"), plan.runs)
        gather(job)
        rounds("learn")
        train(job)
    rounds("probe")
    estimate(job)
    return json.loads(Path("summary.json").read_text())


def system_row(project, study):
    rows = run_stages(project.write("study.yaml", study))["results"]
    return next(row for row in rows if row["limit_state"] == "system")


def holds(row, lower, upper):
    return row["ci_lower"] <= lower and upper <= row["ci_upper"]


def test_the_cases_hold_every_pair_of_every_choice():
    choices = [BACKENDS.built_in, ["none", *SURROGATES.built_in], ESTIMATORS.built_in, LOAD, SYSTEMS]
    for a, b in combinations(range(5), 2):
        assert {(case[a], case[b]) for case in CASES} == {(x, y) for x in choices[a] for y in choices[b]}


@pytest.mark.parametrize(("backend", "fit", "method", "kind", "system"), CASES)
def test_a_pairing_is_right_or_refused(project, monkeypatch, backend, fit, method, kind, system):
    monkeypatch.chdir(project.folder)
    variables = {"P": NORMAL, "X": 0, "A": NORMAL | {"std": 3}, "R": NORMAL | {"mean": 126, "std": 6}} | LOAD[kind][0]
    study = {
        "variables": variables,
        "correlation": [["P", "A", 0.6]] * (kind == "correlated"),
        "model": table(project, variables["X"] != 0) if backend == "table" else model(project, backend),
        "limit_states": LIMIT_STATES,
        "system": SYSTEMS[system][0],
        "surrogate": {"type": fit, "order": 2} if fit == "hdmr" else fit,  # the load and the area act together
        "reliability": {"method": method, "alpha_levels": [0]},
    }
    path = project.write("study.yaml", study)
    needs_new_runs = backend == "table" and fit in ("none", "hdmr")
    if needs_new_runs or (method == "hdmr_fft" and system != "series"):
        with pytest.raises(InputError, match="type: auto" if needs_new_runs else "series systems only"):
            current_plan(path, Path(), Path("cache"))
        return
    row, (lower, upper) = system_row(project, study), brute_force(kind, system)
    assert [row["pf_lower"], row["pf_upper"]] == pytest.approx([lower, upper], rel=0.1) and row["converged"]
    if method in ("form", "sorm", "hdmr_fft") and row["ci_upper"] is None:
        assert fit == "none" and row["verdict"]["trust"] == "approximation"
        return
    assert row["ci_upper"] < 1.5 * upper and row["verdict"]["trust"] in ("trusted", "reservations")
    # One interval in twenty misses by chance. One that is biased misses again with other seeds.
    others = (system_row(project, study | {"seed": seed}) for seed in (2, 3))
    assert holds(row, lower, upper) or all(holds(other, lower, upper) for other in others)
