"""betaband's rules inside a larger workflow, whose own rules make the model's files and use the results."""

import json

import pytest
from scipy.stats import norm

U = {"u": {"distribution": "normal", "mean": 0, "std": 1}}
HOST = """\
import betaband

module first:
    snakefile: str(betaband.SNAKEFILE)
    config: {"study": "case/wall.yaml"}
    prefix: "checks"

use rule * from first as first_*

module second:
    snakefile: str(betaband.SNAKEFILE)
    config: {"study": "made.yaml"}

use rule * from second as second_*

rule collect:
    input: "checks/results/wall/summary.json", "results/made/summary.json"
    output: "wall.json", "made.json"
    shell: "cp {input[0]} {output[0]}; cp {input[1]} {output[1]}"

rule script:
    output: "case/model.py"
    shell: "printf 'import section\\\\ndef f(x): return dict(y=section.K * x[\\"u\\"])' > {output}"

rule section:
    input: "k.txt"
    output: "case/section.py"
    shell: "echo K = $(cat {input}) > {output}"

rule study:
    input: "source.yaml"
    output: "made.yaml"
    shell: "cp {input} {output}"
"""


def snakemake(project, *flags):
    done = project.command("snakemake", "--cores", "1", *flags)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def pf(project, name):
    return project.row(json.loads((project.folder / name).read_text()))["pf"]


def test_one_invocation_brings_the_model_the_study_and_what_follows_up_to_date(project):
    model = {"backend": "python", "function": "model.py:f", "responses": ["y"]}
    project.write("case/wall.yaml", {"variables": U, "model": model, "limit_states": {"g": "3 - y"}})
    project.write("source.yaml", {"variables": U, "limit_states": {"g": "1 - u"}, "reliability": {"method": "form"}})
    project.write("Snakefile", HOST)
    project.write("k.txt", "1")
    assert "first_model_files" in snakemake(project, "-n") and not (project.folder / "checks").exists()
    snakemake(project)
    assert (pf(project, "wall.json"), pf(project, "made.json")) == pytest.approx(norm.sf([3, 1]), rel=0.06)
    assert "Nothing to be done" in snakemake(project)

    project.write("k.txt", "2")
    said = snakemake(project, "--rerun-triggers", "mtime")
    assert pf(project, "wall.json") == pytest.approx(norm.sf(1.5), rel=0.06) and "second_estimate" not in said


def test_an_included_workflow_waits_for_a_folder_that_a_rule_makes(project):
    rules = 'import betaband\nconfig["study"] = "s.yaml"\ninclude: str(betaband.SNAKEFILE)\n'
    rules += 'rule unpack:\n    input: "source.py"\n    output: directory("lib")\n'
    project.write("Snakefile", rules + '    shell: "mkdir {output}; cp {input} {output}/m.py"\n')
    model = {"backend": "python", "function": "lib/m.py:f", "responses": ["y"]}
    study = {"variables": U, "model": model, "limit_states": {"g": "3 - y"}, "surrogate": "none"}
    project.write("s.yaml", study | {"reliability": {"method": "form"}})
    for k in (1, 2):
        project.write("source.py", f"def f(x): return dict(y={k} * x['u'])")
        snakemake(project, "results/s/summary.json")
        assert pf(project, "results/s/summary.json") == pytest.approx(norm.sf(3 / k), rel=1e-3)


def test_a_pattern_takes_in_the_files_that_rules_have_yet_to_make(project):
    rules = 'import betaband\nconfig["study"] = "s.yaml"\ninclude: str(betaband.SNAKEFILE)\n'
    project.write("Snakefile", rules + 'rule wind:\n    output: "loads/wind.txt"\n    shell: "touch {output}"\n')
    project.write("loads/dead.txt", "")
    model = {"backend": "command", "command": ["echo", "{{ u }}"], "files": ["loads/*.txt"]}
    model["responses"] = {"y": {"regex": r"\S+"}}
    project.write("s.yaml", {"variables": U, "model": model, "limit_states": {"g": "3 - y"}})
    assert "loads/dead.txt, loads/wind.txt, s.yaml" in snakemake(project, "-n", "all")
