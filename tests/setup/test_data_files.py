"""Test results from a table, and the warnings on what the user gave."""

import io

import numpy as np
import openpyxl
import pytest

from betaband.errors import InputError
from betaband.setup.input_warnings import hints, input_warnings
from betaband.setup.setup import Setup
from betaband.study.code_pages import is_foreign
from betaband.study.files import Files
from betaband.study.load import load_study
from betaband.uncertainty.goodness_of_fit import fit
from betaband.uncertainty.marginal import Marginal

RESULTS = (31.2, 35.8, 28.9)
U = {"distribution": "normal", "mean": 0, "std": 1}


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


def set_up(project, variable, files=None, **keys):
    study = {"variables": {"fc": variable}, "limit_states": {"g": "fc - 1"}} | keys
    return Setup(load_study(project.write("study.yaml", study)), files)


def from_table(project, content, **keys):
    project.write("tests.csv", content)
    return set_up(project, {"distribution": "lognormal", "data": {"file": "tests.csv", **keys}})


@pytest.mark.parametrize(
    "content",
    [
        "core,fc\nA,31.2\nB,35.8\nC,28.9\n",
        "Cores of pier 3;;\n\nKern;FC [N/mm²];E\n1;31,2;30\n2;35,8;\n3;28,9;31\n4;;29\n".encode("cp1252"),
        "fc\r\n31,2\r\n35,8\r\n28,9\r\n".encode("utf-16"),
        "fc\tE\nMPa\tGPa\n31.2\t1\n35.8\t1\n28.9\t1",
        "31.2\n35.8\n28.9\n",
        "\n31,2\n35,8\n\n28,9",
        "Strength (MPa)\n31.2\n35.8\n28.9\n",
        workbook(["Cores"], [None, "fc"], [1, 31.2], [2, "35,8"], [3, 28.9]),
        workbook([None, 31.2], [None, 35.8], [None, 28.9]),
    ],
    ids=range(9),
)
def test_results_read_alike_however_they_were_saved(project, content):
    assert from_table(project, content).study.variables["fc"].data == RESULTS


@pytest.mark.parametrize(
    ("content", "keys", "said"),
    [
        ("a,b\n1,2\n", {}, "no column is called 'fc', so give `column`"),
        ("core,strength\n1,2\n", {"column": "strenght"}, "Did you mean 'strength'"),
        ("fc\n31.2\n>40\n28.9\n", {}, "line 3: in column fc"),
        ("fc\n31.2\nfailed\n28.9\n30\n", {}, "line 3: in column fc, this is no test result"),
        ("fc\nn/a\n31.2\n28.9\n30\n", {}, "line 2: in column fc, this is no test result"),
        ("fc\nabout 35\n31.2\n28.9\n30\n", {}, "line 2: in column fc, this is no test result"),
        ("n,core,fc\n1,A,31\n2,B,35\n3,C,28\n,Std. dev.,3.5\n", {}, "line 5: the row 'Std. dev.' looks like a summary"),
        ("core,fc\n1,31,2\n2,35,8\n3,28,9\n", {}, "decimal commas"),
        ("fc\n1,234\n1,456\n1,345\n", {}, "may mean"),
        ("fc\n", {}, "too few test results: there are 0"),
        ("", {}, "empty"),
        ("fc\n30\n30\n30\n", {}, "all equal"),
        ("fc\n30\n0\n31\n", {}, "zero or negative"),
        ("fc\n30\n", {"file": "gone.csv"}, "gone.csv cannot be read"),
    ],
)
def test_a_bad_table_of_results_gets_its_cause(project, content, keys, said):
    with pytest.raises(InputError, match=said):
        from_table(project, content, **keys)


def test_jobs_read_the_frozen_copy_and_digests_follow_the_numbers(project):
    first = from_table(project, "fc\n31.2\n35.8\n28.9\n")
    (digest,) = first.files.digests.values()
    project.write(f"copies/{digest}/tests.csv", (project.folder / "tests.csv").read_bytes())
    edited = from_table(project, "fc\n1\n2\n3\n")
    job = Setup(load_study(project.folder / "study.yaml"), Files(first.files.digests, project.folder / "copies"))
    assert job.study.model_dump() == first.study.model_dump() != edited.study.model_dump()


@pytest.mark.parametrize("family", ["lognormal", "weibull", "exponential"])
def test_one_sample_in_twenty_of_the_right_family_is_doubted(family):
    law, rng = (
        Marginal(family, {"mean": 3} | ({} if family == "exponential" else {"cov": 0.3})),
        np.random.default_rng(1),
    )
    count = 300 if family == "weibull" else 2000
    doubted = np.mean([fit(family, law.from_normal(rng.normal(size=12))).is_bad for _ in range(count)])
    assert doubted == pytest.approx(0.05, abs=3 * (0.05 * 0.95 / count) ** 0.5)


def test_a_family_that_fits_badly_is_warned_of_and_a_better_one_named(project):
    results = np.random.default_rng(1).lognormal(3, 0.8, 60).tolist()
    (notice,) = input_warnings(set_up(project, {"distribution": "normal", "data": results}))
    assert "60 test results of fc badly" in notice.message and "A lognormal law passes" in notice.message
    assert not input_warnings(set_up(project, {"distribution": "lognormal", "data": results}))
    (notice,) = input_warnings(set_up(project, {"distribution": "lognormal", "data": results, "cov": 0.3}))
    assert "scatter more than the study says" in notice.message


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Ферма покрытия", "cp1251"),
        ("主厂房屋面桁架", "gbk"),
        ("梁の曲げ", "shift_jis"),
        ("Δοκός", "cp1253"),
        ("Wytrzymałość belki", "cp1250"),
        ("Příhradový nosník", "cp1250"),
        ("Çelik kiriş güvenliği", "cp1254"),
        ("Träger Größe", "cp850"),
        ("Träger, Größe in N/mm² bei 20 °C, Ø 12, ±5 µm", "cp1252"),
        ("Poutre créée à l\u2019été, cœur, nº 3 \u2013 2,5 kN/m³", "cp1252"),
        ("Verificação da seção", "cp1252"),
        ("Bæreevne på søjle", "cp1252"),
        ("Ферма покрытия", "utf-8"),
        ("主厂房", "utf-16"),
    ],
)
def test_text_in_another_code_page_is_told_from_western_text(text, encoding):
    assert is_foreign(f"title: {text}\n".encode(encoding)) == (encoding not in ("cp1252", "utf-8", "utf-16"))


def test_a_study_and_a_table_in_another_code_page_are_named(project):
    project.write("tests.csv", "Образец,fc\n1,31\n2,35\n3,28\n".encode("cp1251"))
    text = "title: Ферма\nvariables: {fc: {distribution: normal, data: {file: tests.csv}}}\nlimit_states: {g: fc}\n"
    for encoding, named in (("cp1251", ["study.yaml", "tests.csv"]), ("utf-8", ["tests.csv"])):
        notices = input_warnings(Setup(load_study(project.write("study.yaml", text.encode(encoding)))))
        assert [notice.message.split()[0] for notice in notices] == named and "UTF-8" in notices[0].message


def test_a_formula_under_model_draws_a_hint_unless_a_surrogate_was_chosen(project):
    model = {"backend": "formula", "responses": {"y": "2 * fc"}}
    assert "`let`" in hints(set_up(project, U, model=model))[0]
    assert not hints(set_up(project, U, model=model, surrogate="none"))
    assert not hints(set_up(project, U, model=model, surrogate="kriging"))
