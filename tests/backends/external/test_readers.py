"""Fields on meshes, one table of a listing, recorders with no titles, and Nastran's fields."""

import re

import meshio
import numpy as np
import pytest
from pydantic import ValidationError

from betaband.backends.external.failures import RunFailed
from betaband.backends.external.outputs import Output
from betaband.backends.external.templates import nastran

POINTS = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [2, 0.5, 0]])
CELLS = [("quad", np.array([[0, 1, 2, 3]])), ("triangle", np.array([[1, 4, 2]]))]
MOVE = np.array([[9.0, 1, 0], [8, 4, 0], [7, 2, 0], [6, -5, 0], [5, 3, 0]])
LISTING = """\
  DISPLACEMENTS   CASE 1
  NODE   UX
   1   0.01
   2   0.02
  FORCES
   1   500.
  DISPLACEMENTS   CASE 2
   1   0.03
  FORCES
   1   700.
"""


def read(text, **keys):
    value = Output.model_validate(keys).extract(text.encode())
    return np.asarray(getattr(value, "values", value)).tolist()


@pytest.mark.parametrize("name", ["a.vtu", "a.vtk", "a.xdmf", "a.med", "a.e"])
def test_a_field_at_points(tmp_path, name):
    meshio.Mesh(POINTS, CELLS, {"move": MOVE}).write(tmp_path / name)
    keys = {"file": name, "field": "move", "component": 1, "match": "min"}
    if name == "a.e":  # Exodus has no vectors but by the names of scalars
        meshio.Mesh(POINTS, CELLS, {f"move{axis}": MOVE[:, i] for i, axis in enumerate("XYZ")}).write(tmp_path / name)
    found = Output(**keys).read(tmp_path)
    assert found.values.tolist() == MOVE[:, 1].tolist() and found.places[3] == "point 3" and found.extreme == "min"


def test_a_field_in_cells_of_two_kinds(tmp_path):
    meshio.Mesh(POINTS, CELLS, cell_data={"s": [np.array([2.0]), np.array([7.0])]}).write(tmp_path / "a.vtu")
    found = Output(file="a.vtu", field="s", match="max").read(tmp_path)
    assert dict(zip(found.places, found.values, strict=True)) == {"cell 0": 2, "cell 1": 7}


def test_of_a_series_the_last_state_is_read(tmp_path, monkeypatch):
    import h5py
    import netCDF4

    monkeypatch.chdir(tmp_path)
    with meshio.xdmf.TimeSeriesWriter("a.xdmf") as series:
        series.write_points_cells(POINTS, CELLS[:1])
        for time in (0.0, 1.0, 2.0):
            series.write_data(time, point_data={"t": time * MOVE[:, 0]})
    meshio.Mesh(POINTS, CELLS, {"t": 0 * MOVE[:, 0]}).write("a.e")
    with netCDF4.Dataset("a.e", "a") as file:
        file["time_whole"][1], file["vals_nod_var1"][1] = 1.0, 2 * MOVE[:, 0]
    meshio.Mesh(POINTS, CELLS, {"t": 0 * MOVE[:, 0]}).write("a.rmed", "med")
    with h5py.File("a.rmed", "a") as file:
        (first,) = (states := file["CHA/t"])
        states.copy(first, second := f"{2:020}{1:020}")
        states[second].attrs["PDT"] = 2.0
        (values,) = states[second]["NOE"].values()
        values["CO"][...] = 2 * MOVE[:, 0]
    for name in ("a.xdmf", "a.e", "a.rmed"):
        assert Output(file=name, field="t", match="first").read(tmp_path) == 18


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"field": "Move", "component": 0}, "Did you mean 'move'"),
        ({"field": "move"}, "3 component"),
        ({"field": "move", "component": 3}, "from 0 to 2"),
        ({"field": "move", "component": 0, "match": None}, "5 values"),
        ({"field": "bad"}, "gives nan"),
        ({"field": "move", "file": "cut.vtu"}, "no mesh"),
    ],
)
def test_a_field_that_cannot_be_read_fails_the_run(tmp_path, keys, said):
    meshio.Mesh(POINTS, CELLS, {"move": MOVE, "bad": np.array([1, 2, np.nan, 0, 0])}).write(tmp_path / "a.vtu")
    (tmp_path / "cut.vtu").write_bytes((tmp_path / "a.vtu").read_bytes()[:400])
    with pytest.raises(RunFailed, match=said):
        Output(**{"file": "a.vtu", "match": "max"} | keys).read(tmp_path)


@pytest.mark.parametrize("how", [{"regex": r"^ +\d +(\S+)"}, {"column": 2}])
def test_one_table_of_a_listing_in_all_its_cases(how):
    assert read(LISTING, between=["DISPLACEMENTS", "FORCES"], match="all", **how) == [0.01, 0.02, 0.03]
    assert read(LISTING, between=["CASE 2", ""], match="all", **how) == [0.03, 700]
    for between, said in ((["STRESSES", "FORCES"], "not found"), (["CASE 2", "END"], "no 'END' follows")):
        with pytest.raises(ValueError, match=said):
            read(LISTING, between=between, match="all", **how)


@pytest.mark.parametrize(
    "text",
    [
        "1 2.5\n2 5\n",
        "0.5\t2.5\r\n1\t5\r\n",
        "1,2.5\n2, 5\n",
        "1;2,5\n2;5\n",
        "# 2 steps of 1\n1 .25D1\n\n2 5.\n",
        "time drift\n1 2.5\n2 5\n",
    ],
)
def test_a_column_by_its_position(text):
    assert read(text, column=2, match="all") == [2.5, 5] and not Output(column=2).caution(text.encode())


def test_a_number_that_was_a_title_stays_one():
    assert read("2 7\n0.5 1.5\n", column=2) == 0.5 and "row of titles" in Output(column=2).caution(b"2 7\n0.5 1.5\n")
    assert read("t [s],2 [mm],7\n0,0.5,1.5\n", column=2) == 0.5 and read("t [s],2\n0,0.5\n", column=2) == 0.5
    assert read("time,7,2\n0,0.5,1.5\n", column=2) == 1.5 and not Output(column=2).caution(b"time,7,2\n0,0.5,1.5\n")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1 2.5 3.5\n2 5.", "cut short"),
        ("1.5\n2.5\n", "no column 2"),
        ("1. 2.5\n2. ****\n", "not a number"),
        ("1. 2.5 1.\n2. -nan(ind) -nan(ind)\n", "not a number"),
        ("1. 2.5 1.\n2.0-1.0E+00-3.0E+00\n", "column"),
    ],
)
def test_a_broken_recorder_gives_no_number(text, said):
    with pytest.raises(ValueError, match=said):
        read(text, column=2, match="last")


@pytest.mark.parametrize(
    "keys", [{"regex": "x", "component": 0}, {"field": "u"}, {"field": "u", "file": "a.vtu", "between": ["a", "b"]}]
)
def test_keys_that_do_not_go_together(keys):
    with pytest.raises(ValidationError):
        Output.model_validate(keys)


def test_nastran_fields_hold_the_most_digits():
    assert [nastran(x) for x in (-1.0674e-7, 0.12345678, 210000, 0)] == ["-1.067-7", ".1234568", "   2.1+5", "      0."]
    rng = np.random.default_rng(1)
    for value in rng.normal(size=300) * 10.0 ** rng.integers(-8, 9, 300):
        for width, error in ((8, 5e-4), (16, 5e-11)):
            text = nastran(value, width)
            number = float(re.sub(r"(?<=[\d.])([-+])", r"e\1", text))
            assert len(text) == width and "." in text and number == pytest.approx(value, rel=error, abs=0)
