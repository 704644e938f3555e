"""Random tables, saved in every dialect and read back; rows that do not agree; and mangled files."""

import csv
import io
import random
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import pytest

from betaband.setup.point_files import read_points
from betaband.setup.result_files import read_results
from betaband.study.fields import PointsFile
from betaband.study.variables import DataFile
from betaband.tables.cells import TableError
from betaband.tables.sheets import read_sheet
from betaband.tables.values import read_values

CORES = (31.2, 35.8, 28.9, 33.5)
LABELS = ("A", "north pier", "Core 12", "SD-3", "Max", "Träger", "B/7", "standard")


def results(text, column="fc", **keys):
    return read_results(
        text.encode() if isinstance(text, str) else text, DataFile(file="", column=column, **keys), "fc"
    )


def random_table(rng, count):
    """Titles, and rows of a label and three numbers in some order. The columns fc and E are to be read."""
    order = rng.sample(range(4), 4)
    titles = [rng.choice(["id", "core no"]), rng.choice(["fc", "fc [MPa]", "FC (N/mm2)", "fc, MPa"]), "E", "mass"]
    rows = [
        [rng.choice(LABELS), round(rng.gauss(32, 3), 2), round(rng.gauss(0, 3e4), 1), rng.randint(2200, 2500)]
        for _ in range(count)
    ]
    return [[row[at] for at in order] for row in (titles, *rows)], [[row[at] for row in rows] for at in (1, 2)]


def delimited(mark, decimal=".", quoting=csv.QUOTE_MINIMAL, end=""):
    def save(table):
        file = io.StringIO()
        rows = [
            [str(x).replace(".", decimal) if decimal != "." and isinstance(x, float) else x for x in r] for r in table
        ]
        csv.writer(file, delimiter=mark, quoting=quoting, lineterminator=f"{end}\n").writerows(rows)
        return file.getvalue()

    return save


def as_r(mark):
    def save(table):
        rows = [table[0], *([str(number), *row] for number, row in enumerate(table[1:], 1))]
        return delimited(mark, quoting=csv.QUOTE_NONNUMERIC)(rows)

    return save


def aligned(side):
    return lambda table: "".join("  ".join(format(str(cell), f"{side}12") for cell in row) + "\n" for row in table)


def frame(table):
    return pd.DataFrame(table[1:], columns=table[0])


def workbook(table):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in table:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


DIALECTS = {
    "commas": delimited(","),
    "all quoted": delimited(",", quoting=csv.QUOTE_ALL),
    "quoted decimal commas": delimited(",", ","),
    "semicolons": delimited(";", ","),
    "semicolons and points": delimited(";"),
    "ending in a delimiter": delimited(";", ",", end=";"),
    "tabs": delimited("\t"),
    "tabs and decimal commas": delimited("\t", ","),
    "bars": delimited("|"),
    "blanks": delimited(" "),
    "R with blanks": as_r(" "),
    "R with tabs": as_r("\t"),
    "R with commas": as_r(","),
    "left": aligned("<"),
    "right": aligned(">"),
    "aligning tabs": lambda table: "".join(
        "".join(str(cell) + "\t" * (2 - len(str(cell)) // 8) for cell in row).rstrip() + "\n" for row in table
    ),
    "pandas": lambda table: frame(table).to_csv(),
    "pandas printed": lambda table: frame(table).to_string(),
    "markdown": lambda table: "".join(
        f"| {' | '.join(map(str, row))} |\n" for row in (table[0], ["---"] * 4, *table[1:])
    ),
    "workbook": workbook,
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_random_table_reads_back(dialect):
    rng = random.Random(dialect)
    for count in (*rng.choices(range(3, 12), k=12), 3000):
        table, columns = random_table(rng, count)
        if isinstance(content := DIALECTS[dialect](table), str):
            content = rng.choice(["", "Cores of pier 3\n\n"]) + content + rng.choice(["", "\n\n"])
            content = content.replace("\n", rng.choice(["\n", "\r\n", "\r", "\r\r\n"]))
            content = content.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        sheet = read_sheet(content, ["fc", "E"])
        found = read_values(sheet, {name: sheet.find(name) for name in ("fc", "E")}, None, "")
        assert found.table.tolist() == columns, content[:500]
        assert list(results(content)) == columns[0]


@pytest.mark.parametrize("dialect", [name for name in DIALECTS if name not in ("workbook", "pandas printed")])
def test_a_row_that_loses_or_gains_a_cell_is_never_misread(dialect):
    rng = random.Random(dialect)
    for _ in range(25):
        table, columns = random_table(rng, 8)
        row, at = table[rng.randint(1, 8)], rng.randrange(4)
        if dialect in ("left", "right", "pandas") or table[0][at].lower().startswith("fc"):
            continue  # there the cells would stand under other titles, as if they were meant to
        row[at : at + 1] = rng.choice([[], [7.5, row[at]]])
        with suppress(TableError):
            assert list(results(DIALECTS[dialect](table))) == columns[0], table


@pytest.mark.parametrize(
    "text",
    [
        '"fc" "density"\n"1" 31.2 2350\n"2" 35.8 2410\n"5" 28.9 2290\n"7" 33.5 2380\n',
        "fc\tdensity\n1\t31.2\t2350\n2\t35.8\t2410\n3\t28.9\t2290\n4\t33.5\t2380\n",
        '"fc"\n"1" 31.2\n"2" 35.8\n"3" 28.9\n"4" 33.5\n',
        "core no  fc    density\n1        31.2  2350\n2        35.8  2410\n3        28.9  2290\n4        33.5  2380\n",
        "id      w    fc    E\nCore 1       31.2  30\nCore 2  9.5  35.8\nCore 3  9.7  28.9  29\nCore 4       33.5\n",
        "n fc [MPa] E [N / mm2]\n1 31.2 300\n2 35.8 310\n3 28.9 290\n4 33.5 300\n",
        "fc, MPa\n31,2\n35,8\n28,9\n33,5\n",
        "fc,N/mm²\n31,2\n35,8\n28,9\n33,5\n",
        "id, fc, MPa, E\n1, 31.2, 30\n2, 35.8, 31\n3, 28.9, 29\n4, 33.5, 30\n",
        "fc, MPa;E, GPa\n31,2;30,5\n35,8;31,5\n28,9;29,1\n33,5;30,2\n",
        "id,fc\nA,31.2,\nB,35.8,\nC,28.9,\nD,33.5,\n",
        "id,fc,remark\nA,31.2\nB,35.8\nC,28.9,cracked\nD,33.5\n",
        "id,fc,remark\nA,31.2\nB,35.8\nC,28.9\nD,33.5\n",
        "id;fc\nA;31,2\nB;35,8;cracked\nC;28,9\nD;33,5\n",
        "id,fc,density\nA,31.2,2350\nB,35.8\nC,28.9,2290\nD,33.5,2380\n",
        "fc\n31.2\n# second day\n35.8\n28.9\n33.5\n",
        "tester,fc\nAnna,31.2\nTom,35.8\nEva,28.9\nMax,33.5\n",
        "id,quality,fc\nA,good,31.2\nB,average,35.8\nC,poor,28.9\nD,good,33.5\n",
        "id,fc,remark\nA,31.2,\nB,35.8,max load\nC,28.9,\nD,33.5,total failure\n",
        "id,fc\nN,31.2\nW,35.8\nE,28.9\nS,33.5\n",
        "id,fc\nSTD 1,31.2\nmedian barrier,35.8\nTotal depot,28.9\nkerb,33.5\n",
        '"density";"fc"\n"a";2350;31,2\n"b";2410;35,8\n"c";2290;28,9\n"d";2380;33,5\n',
        "fc,(MPa)\n31,2\n35,8\n28,9\n33,5\n",
    ],
    ids=range(23),
)
def test_a_sound_file_is_understood(text):
    assert results(text) == CORES


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("id\tfc\n1\t31.2\t2350\n2\t35.8\t2410\n3\t28.9\t2290\n", 2),
        ("core no fc density\n1 31.2 2350\n2 35.8 2410\n3 28.9 2290\n", 2),
        ("id;fc;note\nA;31,2;\nB;;35,8;\nC;28,9;\n", 3),
        ("id,fc7,fc\nA,29.0,31.2\nB,30.8\nC,27.1,28.9\n", 3),
        ("id, fc, MPa\n1,31,2\n2,35,8\n3,28,9\n", 2),
        ("fc, cubes\n31,2\n35,8\n28,9\n", 2),
        ("id,fc\n" + "A,31.2\n" * 20_000 + "B,35,8\n", 20_002),
        ('id,fc\n"two\nlines",31.2\n' + '"A",31.2\n' * 1000 + "B,35,8\n", 1004),
        ("31.2\n35.8\nfailed\n28.9\n33.5\n", 3),
        ("fc,\n31,2\n35,8\n28,9\n", 2),
        ("id,fc\nA,31.2\nB,35.8\nC,28.9\nSpec. minimum,30\n", 5),
    ],
    ids=range(11),
)
def test_a_doubtful_row_is_refused_with_its_line(text, line):
    with pytest.raises(TableError, match=f"line {line}:"):
        results(text, column=None)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("w;fc\n20.1;120.636\n20.05;120.444\n", 120.636),
        ("w;fc\n20,1;120.636\n20,05;120.444\n", 120636),
        ("w\tfc\n20,1\t120,636\n20,05\t120,444\n", 120.636),
        ('w,fc\n20.1,"120,636"\n20.05,"120,444"\n', 120636),
    ],
)
def test_another_column_settles_the_decimal_mark(text, value):
    assert results(text)[0] == value


def test_labels_and_dates_settle_nothing():
    with pytest.raises(TableError, match="may mean"):
        results("No.;cast;fc\n1.1;01.02.2024;120.636\n1.2;02.02.2024;120.444\n")


STATISTICS = {
    "mean": np.mean,
    "deviation": lambda values: np.std(values, ddof=1),
    "sum": np.sum,
    "count": len,
    "cov": lambda values: np.std(values, ddof=1) / np.mean(values),
}


@pytest.mark.parametrize("statistic", STATISTICS)
@pytest.mark.parametrize("form", ["Średnia itd.,{},", ",{},", "9,{},sd"])
def test_a_summary_is_told_by_its_numbers_whatever_its_label(statistic, form):
    rng = np.random.default_rng(1)
    for _ in range(10):
        values = rng.normal(32, 3, 8).round(1)
        lines = [f"{number},{value}," for number, value in enumerate(values, 1)]
        with pytest.raises(TableError, match=r"line 10: .* summary"):
            results("\n".join(["id,fc,note", *lines, form.format(round(STATISTICS[statistic](values), 2))]))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("fc\n31.2\n35.8\n28.9\n33.5\n32.35\n", 6),
        ("fc\n31.2\n35.8\n28.9\n33.5\n\n32.4\n", 7),
        ("id,fc\nMean,32.35\nA,31.2\nB,35.8\nC,28.9\nD,33.5\n", 2),
        ("id,fc\nA,31.2\nB,35.8\nC,28.9\nD,33.5\nMax,35.8\n", 6),
        ("id,fc\nA,31.2\nB,35.8\nC,28.9\nD,33.5\n5% fractile,27.1\n", 6),
        ("id,fc\nA1,31.2\nA2,35.8\nA mean,33.5\nB1,28.9\nB2,33.5\nB3,30.0\n", 4),
        ("id,fc\n" + "A,31.2\n" * 900 + "Subtotal,5\n" + "A,31.5\n" * 900, 902),
    ],
    ids=range(7),
)
def test_a_summary_is_found_wherever_it_stands(text, line):
    with pytest.raises(TableError, match=f"line {line}: .* summary"):
        results(text)


def test_sound_samples_are_not_taken_for_summaries():
    rng = np.random.default_rng(1)
    for _ in range(400):
        values = rng.normal(rng.choice([1, 8, 32]), rng.choice([0.5, 3]), rng.integers(3, 15)).round(rng.integers(0, 4))
        assert results("\n".join(["id,fc", *(f"{at},{value}" for at, value in enumerate(values, 1))])) == tuple(values)


def test_a_point_at_the_centre_of_a_grid_is_no_summary():
    text = b"name,x,y\nP1,0,0\nP2,1.5,0\nP3,0,2.5\nP4,1.5,2.5\ncentre,0.75,1.25\n"
    assert len(read_points(text, PointsFile(file=""))) == 5


def test_reading_stops_at_the_limit():
    with pytest.raises(TableError, match="line 100002: more than the limit of 100,000 results"):
        results("fc\n" + "31.2\n" * 150_000 + "never reached\n")


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_mangled_table_is_read_or_refused(dialect):
    rng = random.Random(dialect)
    content = DIALECTS[dialect](random_table(rng, 5)[0])
    content = content if isinstance(content, bytes) else content.encode()
    pieces = [*(bytes([byte]) for byte in b"\0\n\r\t\f ,;|.-+*#\"'[]()%09eE_\xff"), b"NaN", b"1e999", b"9" * 5000, b""]
    for _ in range(60):
        changed = bytearray(content)
        for _ in range(rng.randint(1, 4)):
            at = rng.randint(0, len(changed))
            changed[at : at + rng.choice([0, 0, 1, 1, 5, 40, len(content)])] = rng.choice(pieces)
        with suppress(TableError):
            assert np.isfinite(results(bytes(changed), rng.choice(["fc", None]))).all()
        with suppress(TableError):
            assert np.isfinite(read_points(bytes(changed), PointsFile(file=""))).all()


@pytest.mark.parametrize(("mark", "decimal"), [(",", "."), (";", ","), (" ", ".")])
def test_a_large_table_gives_every_digit_and_names_a_bad_line(mark, decimal):
    values, label = np.random.default_rng(1).lognormal(0, 5, (2, 5000)), "r" if mark == " " else '"r"'
    rows = [f"{label}{mark}{x!r}{mark}{y!r}".replace(".", decimal) for x, y in values.T.tolist()] * 22
    rows[70_000] = mark.join(["r", "1", "failed"])

    def read():
        sheet = read_sheet("\n".join([mark.join(["id", "x", "y"]), *rows]).encode(), ["y"])
        return read_values(sheet, {"x": 1, "y": 2}, None, "")

    expected = np.tile(values, 22)
    expected[:, 70_000] = 1, np.nan
    assert np.array_equal(read().table, expected, equal_nan=True)
    for bad in (["r", "1", "2", "3"], ["r", "1", "2kN"]):
        rows[90_000] = mark.join(bad)
        with pytest.raises(TableError, match="line 90002:"):
            read()
