"""OpenSeesPy scripts as people write them."""

import pytest

pytest.importorskip("openseespy.opensees")

BUILD = """\
from openseespy.opensees import *
model('basic', '-ndm', 1, '-ndf', 1)
node(1, 0.)
node(2, 1.)
fix(1, 1)
uniaxialMaterial('Elastic', 1, 2.)
element('truss', 1, 1, 2, 1., 1)
"""
PULL = """
def pull(x):
    {inside}
    ops.timeSeries('Linear', 1)
    ops.pattern('Plain', 1, 1)
    ops.load(2, x['x'])
    ops.analysis('Static')
    ops.analyze(1)
    return {{'y': ops.nodeDisp(2, 1)}}
"""


def run(models, top, inside, x):
    models.write("spring.py", BUILD)
    models.write("parts/spring.py", BUILD)
    models.write("pull.py", f"import openseespy.opensees as ops\n{top}\n{PULL.format(inside=inside)}")
    return models.run(models.open({"backend": "opensees", "script": "pull.py:pull", "responses": ["y"]}), x=x)


@pytest.mark.parametrize(
    ("top", "inside"),
    [(BUILD, ""), ("import spring", ""), ("", "import spring"), ("", "from parts import spring")],
    ids=["at the top", "imported at the top", "imported inside", "from a folder"],
)
def test_a_model_that_is_built_by_an_import_is_built_for_each_run(models, top, inside):
    assert run(models, top, inside, [2, 4, 6]).responses["y"] == pytest.approx([1, 2, 3])


def test_a_script_that_builds_nothing_on_import_is_loaded_once(models):
    runs = run(models, "calls = []", "import spring; calls.append(1); x['x'] = float(len(calls))", [0, 0, 0])
    assert runs.responses["y"] == pytest.approx([0.5, 1, 1.5])


def test_a_failure_quotes_opensees(models):
    inside = "import spring; x['x'] or ops.node(1, 5.); x['x'] < 2 or ops.remove('element', 1)"
    failures = run(models, "", inside, [0, 1, 2]).failures
    assert sorted(failures) == [0, 2]
    assert "already exists" in failures[0] and "pull.py, line" in failures[0]
    assert "analyze() failed with status -3" in failures[2] and "Algorithm failed" in failures[2]
