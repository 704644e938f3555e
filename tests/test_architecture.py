"""The shape of the repository."""

import ast
import json
import re
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import jsonschema
import pytest
import yaml

from betaband.setup.schema import study_schema
from betaband.study.document import Document

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "src/betaband"
LAYERS = [
    {"portable", "atomic", "columns", "errors", "registry", "__version__"},
    {"study"},
    {"fe", "tables", "uncertainty"},
    {"doe", "store"},
    {"surrogates", "backends"},
    {"reliability", "evaluation"},
    {"learning"},
    {"analyses"},
    {"report"},
    {"setup"},
    {"pipeline"},
    {"runner"},
    {"stages"},
    {"cli", "api"},
    {"__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_point_one_way():
    wrong = []
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for top, *rest in imports(path):
            upward = top == "betaband" and rest and rest[0] != own and 0 < LEVEL[rest[0]] >= LEVEL[own]
            if upward or top in ("snakemake", "pickle"):
                wrong.append(f"{path.relative_to(PACKAGE)} imports {'.'.join([top, *rest])}")
    assert not wrong


def test_no_modules_import_one_another_in_a_circle():
    """Imports that are made only for type checking count too. A package's own module may name its members."""
    modules = {path.relative_to(PACKAGE.parent).with_suffix("").parts: path for path in PACKAGE.rglob("*.py")}
    graph = {
        name: {each for parts in imports(path) for each in (tuple(parts), tuple(parts[:-1])) if each in modules}
        for name, path in modules.items()
        if name[1] in ("reliability", "analyses", "learning", "evaluation")
    }
    assert list(TopologicalSorter(graph).static_order())


def test_stages_holds_the_rules_and_nothing_else():
    scripts = {re.search(r"betaband\.stages\.(\w+):", path.read_text())[1] for path in ROOT.glob("scripts/*.py")}
    assert {path.stem for path in PACKAGE.glob("stages/*.py")} == scripts | {"__init__"}


def test_the_conda_environment_has_the_package_s_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    on_linux = [each.partition(";")[0] for each in project["dependencies"] if "== 'win32'" not in each]
    wanted = [f"python{project['requires-python']}", "pip", *on_linux]
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert sorted(listed) == sorted(wanted + project["optional-dependencies"]["test"])


def test_the_schema_is_current_and_fits_the_examples():
    schema = json.loads((ROOT / "workflow/schemas/study.schema.json").read_text())
    assert schema == study_schema(), "run `make schema`"
    validator = jsonschema.Draft202012Validator(schema)
    for path in (ROOT / "config/studies").glob("*.yaml"):
        validator.validate(study := Document.read(path).data)
    with pytest.raises(jsonschema.ValidationError):
        validator.validate(study | {"surrogate": {"type": "kriging", "hidden": 3}})
