import io
from contextlib import suppress

import numpy as np
import openpyxl
import pytest

from betaband.backends import fingerprint
from betaband.errors import AnalysisError
from betaband.tables.cells import TableError
from betaband.tables.sheets import read_sheet
from betaband.tables.values import read_values

CLEAN = "x,é,y\n1.5,-2,1234.5\n0.25,3,-0.001\n"
ROWS = [["x", "é", "y"], [1.5, -2, 1234.5], [0.25, 3, -0.001]]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def table(models, content, **keys):
    models.write("runs.csv", content)
    return {"backend": "table", "file": "runs.csv", "responses": ["y"], **keys}


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "cp1252", "utf-16")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", "   "),
        "sep=;\nx;é;y\n1,5;-2;1.234,5\n0,25;3;-1,0E-03\n",
        "Runs, March;;\ny;;\n;;\nx;é;y\n;;\n1,5;\u22122;1\u00a0234,5\n\n0,25;3;-0,001\n;;\n",
        '"x","é","y"\n"1,5","-2","1234,5"\n"0,25","3","-0,001"\n',
        'run, X [mm] ,note,É (kN),Y,\n1,150%,"a, b\nc",(2),"1,234.5",\n2,25%,,3,0.001-,\n,,,,,\nsee above,,,,,\n',
        "x,é,y\n-,1/s,N/mm2\n\uff11\uff0e\uff15,-2,1234.5\n0.25,3,-0.001",
        "x,é,y\n1.5,-2,1234.5\nx,é,y\n0.25,3,-1D-3",
        workbook(notes=[["none"]], runs=[["Title"], [], *([None, *row] for row in ROWS), []]),
        workbook(runs=[ROWS[0], ["1,5", " -2", 1234.5], ROWS[2]]),
    ],
    ids=range(15),
)
def test_a_table_reads_alike_however_it_was_saved(models, content):
    backend = models.open(table(models, content), "xé")
    found = backend.given.points | backend.given.responses
    assert {name: list(column) for name, column in found.items()} == {name: v for name, *v in zip(*ROWS, strict=True)}
    assert fingerprint(backend) == fingerprint(models.open(table(models, CLEAN), "xé"))


def test_names_that_differ_only_in_case_keep_their_columns(models):
    points = models.open(table(models, "e,E,y\n1,2,0\n3,4,0"), "Ee").given.points
    assert list(points["E"]) == [2, 4] and list(points["e"]) == [1, 3]


def test_a_run_without_a_response_is_a_failed_run(models):
    runs = models.open(table(models, "x,y\n1,1\n2,\n3,#DIV/0!\n4,NaN\n5,failed\n6\n")).given
    assert list(runs.failures) == [1, 2, 3, 4, 5] and "line 3 of runs.csv" in runs.failures[1]


@pytest.mark.parametrize(("mark", "value"), [(".", 1.234), (",", 1234)])
def test_the_decimal_mark_settles_what_is_ambiguous(models, mark, value):
    assert models.open(table(models, "x;y\n1;1.234\n2;5", decimal=mark)).given.responses["y"][0] == value


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("x;y\n1;1.234\n2;5", "runs.csv, line 2: '1.234' may mean 1.234 or 1234"),
        ("x;y\n1;1.5\n2;2,5", "line 3: in column y, '2,5' is not a number"),
        ("x,y\n1,5,2,5", "line 2: this row has more cells"),
        ("x,y\n1,2\n2 mm,3", "line 3: in column x, '2 mm'"),
        ("x,y\n1,2\n,3", "line 3: x has no value"),
        ("run,x,y\n1,1,2\n2,2,3\nTotal,3,5", "line 4: the row 'Total'"),
        ("x,yy\n1,2", "no column is called 'y'. Did you mean 'yy'"),
        ("xx,y\n1,2", "no column is called 'x'"),
        ("x,y,y\n1,2,3", "2 columns are called 'y'"),
        ("x,y\n1,2\n1,3", "x is 1 in every run"),
        ('x,y,note\n1,2,"open\n2,3,a\n3,4,b\n', "quotation mark"),
        ("x,y\n", "no runs"),
        ("", "is empty"),
        (workbook(a=[["x", "y"], [1, "=A2"], [2, "=A3"]]), "Formulas have values only"),
        (workbook(a=ROWS, b=ROWS), "Give `sheet`"),
        (workbook(a=ROWS)[:900], "no readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
    ],
    ids=lambda value: "bytes" if isinstance(value, bytes) else value[:20],
)
def test_a_doubtful_table_is_refused_with_its_cause(models, content, said):
    assert said in models.refusal(table(models, content))


def test_a_sheet_can_be_chosen(models):
    model = table(models, workbook(a=ROWS, b=[*ROWS, [7, 7, 7]]), sheet="b")
    assert len(models.open(model).given) == 3


def test_a_constant_must_be_what_the_runs_had(project):
    model = table(project, "x,E,y\n0,200,1\n1,210,2")
    study = {"variables": {"x": {"interval": [0, 1]}, "E": 200}, "model": model, "limit_states": {"g": "y"}}
    assert "line 3: E is 210 here, but 200 in the study" in project.refusal(study)


def test_a_table_makes_no_new_runs(models):
    backend = models.open(table(models, CLEAN))
    assert models.run(backend, x=0.25).responses["y"] == -0.001
    with pytest.raises(AnalysisError, match="cannot make new ones"):
        models.run(backend, x=0.3)


@pytest.mark.parametrize(
    "content", [b'Title\nx;y;n\n1,5;2;"a"\n3;4.000,5;\n', b"x,y\n1.5,2\n", workbook(a=ROWS)], ids=range(3)
)
def test_a_mangled_table_is_read_or_refused(mangle, content):
    for changed in mangle(content, 100 if content.startswith(b"PK") else 500):
        with suppress(TableError):
            sheet = read_sheet(changed, ["y"])
            found = read_values(sheet, {"y": sheet.find("y")}, None, "")
            assert found.table[0].shape == np.shape(found.lines)


@pytest.mark.parametrize(
    ("titles", "places"),
    [
        ("y1,y2,y10", ("1", "2", "10")),
        ("y[0],y[1],y[2]", ("0", "1", "2")),
        ("y_left [mm],Y_mid [mm],y_right [mm]", ("left", "mid", "right")),
        ("y 1 (MPa),y 2 (MPa),y 3 (MPa)", ("1", "2", "3")),
    ],
)
def test_a_prefix_of_columns_is_an_array(models, titles, places):
    content = f"x,{titles},year,y_max,y_2nd\n0,1,2,3,1999,3,7\n1,4,5,6,1999,6,8\n2,7,,9,1999,9,9\n"
    runs = models.open(table(models, content, responses=["y", "y_max"]), ["x", "y_2nd"]).given
    assert runs.responses["y"][:2].tolist() == [[1, 2, 3], [4, 5, 6]] and runs.places == {"y": places}
    assert runs.responses["y_max"][:2].tolist() == [3, 6] and list(runs.failures) == [2]


def test_a_column_of_its_own_name_is_no_array(models):
    assert models.open(table(models, "x,y [1],y1,y2\n0,1,2,3\n1,4,5,6\n")).given.responses["y"].tolist() == [1, 4]


def test_an_index_in_a_title_is_the_index(models):
    backend = models.open(table(models, "x,y[0],y[10],y[1],y[2]\n0,1,4,2,3\n1,5,8,6,7\n"))
    assert backend.given.responses["y"][0].tolist() == [1, 2, 3, 4]
    assert "y[0] to y[3] are the columns y[0], y[1], y[2], y[10]" in backend.describe({})[-1]
    assert "y[10] is y[3] in an expression" in backend.cautions({})[0].message


@pytest.mark.parametrize("titles", ["y_1,y_2", "y_left,y_right"])
def test_a_column_that_joins_an_array_by_its_name_alone_is_named(models, titles):
    (notice,) = models.open(table(models, f"x,{titles},y_allowable\n0,1,2,9\n1,4,5,9\n")).cautions({})
    assert "y_allowable is read as y[2]" in notice.message and notice.invalidates
    assert not models.open(table(models, f"x,{titles}\n0,1,2\n1,4,5\n")).cautions({})


def test_a_centre_run_is_a_run_and_a_row_of_deviations_is_not(models):
    runs = "x,y\n0,1.25\n1,3.75\n0,1.25\n1,3.75\n"
    assert len(models.open(table(models, runs + "0.5,2.5\n")).given) == 5
    assert "line 6: this row looks like a summary" in models.refusal(table(models, runs + "0.57735,1.4434\n"))
