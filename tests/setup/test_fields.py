"""The keys of a field, its points, and what it is refused with."""

import io

import numpy as np
import openpyxl
import pytest

from betaband.errors import InputError
from betaband.report import variables
from betaband.setup.checks import cautions, check
from betaband.setup.setup import Setup
from betaband.study.load import build_study

NORMAL = {"distribution": "normal", "mean": 1, "std": 0.2}
LINE = [0, 1, 2]
PYTHON = {"backend": "python", "function": "model.py:f", "responses": ["y"]}
TIME = {"time": {"name": "age", "to": 5}}


def field(**keys):
    return NORMAL | {"field": {"correlation_length": 2} | keys}


@pytest.fixture
def opened(tmp_path):
    (tmp_path / "model.py").write_text("def f(x):\n    return {'y': x['f'].mean()}\n")

    def open_study(f, g="mean(f)", others=None, **keys):
        study = {"variables": {"f": f} | (others or {}), "limit_states": {"g": g}} | keys
        check(setup := Setup(build_study(study, tmp_path)))
        return setup

    return open_study


def workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (b"x,y\n0.5,1\n2,-3.25\n", {}),
        (b"\xef\xbb\xbfNo.;Y [m];X [m]\r\n1;1;0,5\r\n2;-3,25;2\r\n;;\r\n", {}),
        ("Stützen\n\nx\ty\nm\tm\n0.5\t1\n2\t-3.25".encode("utf-16"), {}),
        (b"0.5,1\n2,-3.25\n", {}),
        (b'"0.5", "1"\n"2", "-3.25"\n', {}),
        (b"0,5;1\n2;-3,25\n", {}),
        (b"5.0e-01   1\n  2 -3.25\n", {}),
        (b"# x y\n0.5 1\n2 -3.25\n", {}),
        (b"north,east,id\n1,0.5,A\n-3.25,2,B\n", {"columns": ["east", "north"]}),
        (workbook([["Pile", "x", "y"], ["A", 0.5, 1], ["B", 2, -3.25]]), {}),
        (workbook([[0.5, 1], [2, -3.25]]), {}),
    ],
    ids=range(11),
)
def test_points_are_read_as_spreadsheets_save_them(opened, tmp_path, content, keys):
    (tmp_path / "grid.csv").write_bytes(content)
    setup = opened(field(points={"file": "grid.csv"} | keys if keys else "grid.csv"))
    assert setup.inputs.fields["f"].sites.points.tolist() == [[0.5, 1], [2, -3.25]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,5\n1,25\n", "decimal mark"),
        ("id,station\n1,0.5\n", "give `columns`"),
        ("r,z\n1,0.5\n", "give `columns`"),
        ("x,y\n0,1\n2,\n", "line 3: this point lacks a coordinate"),
        ("x,y\n", "no points"),
        ("", "empty"),
        ("1,0.5,0,0\n", "4 columns and no titles"),
        ("0.5\n1.5,2\n", "line 2"),
    ],
)
def test_a_doubtful_table_of_points_is_refused(opened, tmp_path, content, message):
    (tmp_path / "grid.csv").write_text(content)
    with pytest.raises(InputError, match=f"grid.csv.*{message}"):
        opened(field(points="grid.csv"))


@pytest.mark.parametrize("keys", [{}, {"over": "Time"}, {"over": "age"}, {"points": "time"}, {"points": "age"}])
def test_a_field_over_time_is_a_process(opened, keys):
    setup = opened(field(**keys), "f", **TIME)
    assert setup.study.variables["f"].is_process and not setup.inputs.fields
    assert "a process with the exponential kernel" in variables.lines(setup.study, setup.inputs)[1]


def many(count):
    return (np.arange(count) / 10).tolist()


@pytest.mark.parametrize(
    ("f", "keys", "message"),
    [
        (field(), {}, "needs `points`"),
        (field(points=[[0, 0], [1]]), {}, "point 2 has 1 coordinate"),
        (field(points=[[0, 1, 2, 3]]), {}, "one to three"),
        (field(points=LINE, correlation_length=[1, 2]), {}, "a length for each"),
        (field(points=LINE, over="spaec"), {}, "over 'space' or over 'time'"),
        (field(points=LINE, over="time"), TIME, "has no 'points'"),
        (field(correlation_length=[1, 2]), TIME, "single length"),
        (field(points=LINE), {"g": "f - 1"}, r"put min\(...\) round it"),
        (field(points=LINE), {"g": "f[3]"}, "beyond an array of 3"),
        (field(points=LINE), {"others": {"R": NORMAL}, "correlation": [["f", "R", 0.5]]}, "Let its parameters read"),
        (field(points=LINE), {"others": {"R": NORMAL | {"mean": "f"}}}, "f is a field"),
        (field(points=LINE, terms=2), {"given": ["f[0] > 1"]}, "terms: all"),
        (field(points=LINE), {"quantiles": {"f": [0.5]}}, "let"),
        (field(points=many(2001), terms="all"), {}, "limit is 2,000"),
        (field(points=many(20_001)), {}, "at most 20,000 points"),
        (field(points=many(200_001)), {}, "limit of 200,000 points"),
    ],
)
def test_what_cannot_be_answered_is_refused_with_a_remedy(opened, f, keys, message):
    with pytest.raises(InputError, match=message):
        opened(f, **keys)


def test_a_table_of_runs_cannot_hold_a_field(opened, tmp_path):
    (tmp_path / "runs.csv").write_text("f,y\n" + "".join(f"{1 + i / 20},{i}\n" for i in range(9)))
    with pytest.raises(InputError, match="cannot read a field"):
        opened(field(points=LINE), "y", model={"backend": "table", "file": "runs.csv", "responses": ["y"]})


def test_terms_are_left_out_only_where_they_cost_runs(opened):
    def terms(count, **keys):
        return opened(field(points=many(count), **keys.pop("keys", {})), **keys).inputs.fields["f"].expansion.terms

    formula = {"g": "y", "model": {"backend": "formula", "responses": {"y": "min(f)"}}}
    assert terms(300) == terms(300, **formula) == 300 and terms(40, g="y", model=PYTHON) == 40
    assert terms(300, g="y", model=PYTHON) == terms(300, surrogate="auto", **formula) == 24
    assert terms(300, g="y", model=PYTHON, surrogate="none") == 300
    assert terms(100, g="y", model=PYTHON, keys={"kernel": "gaussian"}) < 12


def test_points_far_apart_earn_a_warning(opened):
    assert not cautions(opened(field(points=LINE)))
    assert [each.code for each in cautions(opened(field(points=[0, 5, 10])))] == ["coarse_field_mesh"]
