"""Every command and YAML block in the manual is run or validated, and every link leads somewhere."""

import json
import math
import re
import shlex
import shutil
import sys
from pathlib import Path

import jsonschema
import pytest
from scipy.stats import norm

from betaband.cli import build_parser
from betaband.fe.schema import ModelFile
from betaband.setup.coarse import sections
from betaband.setup.schema import SECTIONS, study_schema
from betaband.study.analyses import ANALYSES
from betaband.study.document import Document
from betaband.study.types import Study

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
LEAST = {"variables": {"x": 1}, "limit_states": {"g": "x"}}
by_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.MULTILINE | re.DOTALL)
    return [text for language, text in found if language in languages]


@by_page
def test_yaml_blocks_are_valid(page):
    for text in blocks(page, "yaml"):
        document = Document.from_text(text, page)
        if text.startswith("# model file"):
            document.parse(
                ModelFile, data={"nodes": {1: [0, 0], 2: [1, 0]}, "members": {1: {"nodes": [1, 2]}}} | document.data
            )
            continue
        study = document.parse(Study, data=LEAST | document.data)
        jsonschema.validate(LEAST | document.data, study_schema())
        for key, section in study.analyses.items():
            document.parse(ANALYSES[key], (key,), section)
        for key, registry in SECTIONS.items():
            if getattr(study, key) not in (None, {"type": "none"}):
                document.choose(registry, key, sections(study)[0] if key == "model" else getattr(study, key), "auto")


@by_page
def test_commands_exist_and_take_their_flags(page):
    from snakemake.cli import get_argument_parser

    for line in "".join(blocks(page, "bash", "sh", "")).replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        for word in words:
            if word.startswith(("config/", "benchmarks/", "profiles/", "fe_models/")):
                assert (ROOT / word).exists(), line
        match [Path(word).name for word in words[:1]]:
            case ["betaband"]:
                arguments, rest = build_parser().parse_known_args(words[1:])
                assert not rest or (arguments.command == "run" and get_argument_parser().parse_args(rest)), line
                assert (ROOT / f"config/studies/{getattr(arguments, 'example', 'beam_bar')}.yaml").exists(), line
            case ["snakemake"]:
                get_argument_parser().parse_args(words[1:])
            case ["make"]:
                assert f"\n{words[1]}:" in (ROOT / "Makefile").read_text(), line
            case other:
                assert other in ([], ["pip"], ["python"], ["source"]), line


@by_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/theory/*.md")), ids=lambda page: page.name)
def test_the_theory_pages_name_modules_that_exist(page):
    for module in re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", page.read_text()):
        assert any((ROOT / base / module).exists() for base in ("", "src/betaband", "src/betaband/reliability")), module


def test_the_study_reference_names_every_key():
    schema = study_schema()
    keys = {key for part in (schema, *schema["$defs"].values()) for key in part.get("properties", ())}
    manual = set(
        re.findall(
            r"\w+", " ".join(re.findall(r"`[^`]+`", "".join(page.read_text() for page in PAGES).replace("```", "`")))
        )
    )
    assert not keys - manual


def test_the_python_example_runs(project):
    (code,) = blocks(ROOT / "docs/python.md", "python")
    done = project.command(sys.executable, "-c", code)
    assert done.returncode == 0 and "system" in done.stdout, done.stderr


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_the_tutorial_gives_what_theory_does(project):
    page = ROOT / "docs/tutorial.md"
    project.write("rod.inp", *blocks(page, "text"))
    project.write("rod.yaml", "".join(blocks(page, "yaml")))
    for line in "".join(blocks(page, "bash")).splitlines():
        done = project.command(*line.split())
        assert done.returncode == 0, done.stderr
    summary = json.loads((project.folder / "results/rod/summary.json").read_text())

    load, modulus = math.log(1 + 0.2**2), math.log(1 + 0.03**2)  # the variances of the logarithms
    median, spread = 1000 * 50 / 210 * math.exp((modulus - load) / 2), math.sqrt(load + modulus)  # of the area needed
    pf = norm.sf(math.log(400 / median) / spread)
    assert (
        project.row(summary, design={"A": 400})["pf"] == pytest.approx(pf, rel=0.1) and f"{pf:.4f}" in page.read_text()
    )
    assert summary["optimum"]["design"]["A"] == pytest.approx(median * math.exp(3.8 * spread), rel=0.01)
