"""The workflow as Snakemake's users call it."""

import json
import shutil
import zipfile

import pytest
from scipy.stats import norm

STUDY = """\
variables: {{{name}: {{distribution: normal, mean: {mean}e0, std: 1}}}}
limit_states: {{g: {name}}}
reliability: {{method: form}}
"""


@pytest.fixture
def checkout(project):
    shutil.copy(project.root / "Snakefile", project.folder)
    for folder in ("workflow", "profiles"):
        shutil.copytree(project.root / folder, project.folder / folder)
    project.write("config/config.yaml", {"studies": ["one.yaml", "two.yaml"]})
    for stem, name, mean in (("one", "R", 1), ("two", "S", 2), ("other", "T", 3)):
        project.write(f"config/{stem}.yaml", STUDY.format(name=name, mean=mean))
    return project


def snakemake(project, *flags):
    done = project.command("snakemake", *flags)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def results(project):
    summaries = project.folder.glob("results/*/summary.json")
    return {path.parent.name: project.row(json.loads(path.read_text()))["pf"] for path in summaries}


def test_the_listed_studies_run_once_and_make_a_report(checkout):
    snakemake(checkout)
    assert results(checkout) == pytest.approx({"one": norm.sf(1), "two": norm.sf(2)})
    assert "Nothing to be done" in snakemake(checkout, "--cores", "1")
    snakemake(checkout, "--report", "all.zip")
    assert sum(name.endswith("results.csv") for name in zipfile.ZipFile(checkout.folder / "all.zip").namelist()) == 2


@pytest.mark.parametrize("flags", [["--config", "study=config/other.yaml"], ["--configfile", "config/other.yaml"]])
def test_a_named_study_runs_alone(checkout, flags):
    snakemake(checkout, *flags)
    assert results(checkout) == pytest.approx({"other": norm.sf(3)})


def test_a_dry_run_shows_every_stage_and_writes_nothing(checkout):
    study = f"study={checkout.root / 'config/studies/six_bar_truss.yaml'}"
    for flag in ("-n", "--dag"):
        said = snakemake(checkout, "--config", study, flag)
        assert all(rule in said for rule in ("plan", "sample", "evaluate", "gather", "train", "estimate", "report"))
    assert "rule estimate" in checkout.call("run", checkout.folder / "config/one.yaml", "-n").stdout
    assert not (checkout.folder / "results").exists()


def test_a_broken_model_that_is_cured_leaves_no_failures_behind(checkout):
    model = checkout.counted_model(f"u + len(open({str(checkout.folder / 'licence')!r}).read())", "u")
    study = {"variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}}, "model": model}
    checkout.write(
        "s.yaml", study | {"limit_states": {"g": "2 - y"}, "sampling": {"size": 16}, "surrogate": "quadratic"}
    )
    assert checkout.command("snakemake", "--cores", "1", "--config", "study=s.yaml").returncode == 1
    checkout.write("licence", "")
    snakemake(checkout, "--config", "study=s.yaml")
    assert results(checkout) == pytest.approx({"s": norm.sf(2)}, rel=0.04)


def test_a_bad_study_is_refused_without_a_traceback(checkout):
    checkout.write("config/two.yaml", STUDY.format(name="S", mean=2).replace("std", "stdev"))
    done = checkout.command("snakemake")
    assert done.returncode == 2 and "two.yaml, line 1" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("usage", [["none"], ["software-deployment", "sources"]])
def test_a_run_without_a_shared_file_system_is_refused_at_once(checkout, usage):
    flags = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "false", "--jobs", "1"]
    said = checkout.refusal(checkout.folder / "config/one.yaml", *flags, "--shared-fs-usage", *usage, verb="run")
    assert "needs a shared file system" in said and not results(checkout)
