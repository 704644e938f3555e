"""The docstrings, the notebook and the page for users of other libraries do what they show."""

import doctest
import inspect
import re
from pathlib import Path

import nbclient
import nbformat
import pytest

import betaband

DOCS = Path(__file__).parents[2] / "docs"
TIE = """\
variables:
  R: {distribution: normal, mean: 6, std: 1}
  S: {distribution: normal, mean: 5, std: 1}
model: {backend: formula, responses: {stress: S / 2}}
limit_states: {g: R - stress}
"""


def public():
    for name in betaband.__all__:
        if callable(thing := getattr(betaband, name)):
            yield name, thing
            own = vars(thing) if inspect.isclass(thing) else {}
            yield from ((f"{name}.{key}", getattr(thing, key)) for key in own if not key.startswith("_"))


def test_every_public_name_documents_its_parameters_and_has_an_example_that_runs(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    project.write("tie.yaml", TIE)
    betaband.run("tie.yaml")
    runner = doctest.DocTestRunner()
    for name, thing in public():
        text = inspect.getdoc(thing)
        parameters = inspect.signature(thing).parameters if inspect.isfunction(thing) else ()
        assert all(f"\n{each} : " in text for each in parameters if each != "self"), name
        example = doctest.DocTestParser().get_doctest(text, {"betaband": betaband}, name, None, None)
        assert example.examples and not runner.run(example).failed, name


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(DOCS / "notebook.ipynb", as_version=4)
    client = nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}})
    client.create_kernel_manager().transport = "ipc"
    client.km.ip = str(tmp_path / "k")
    client.execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("can be trusted" in each.get("text/html", "") for each in shown)
    assert any("image/png" in each for each in shown) and (tmp_path / "cantilever/report.html").exists()


def test_the_side_by_side_page_gives_what_theory_does(capsys):
    page = (DOCS / "from-other-libraries.md").read_text()
    session = {}
    for code in re.findall(r"^```python\n(.*?)^```$", page, re.MULTILINE | re.DOTALL):
        if "betaband" in code:
            exec(code, session)
            assert session["result"].results.beta_lower.iloc[-1] == pytest.approx(5 / 2.5**0.5, abs=0.02)
    assert "result" in session
