import random
from pathlib import Path

import pytest

from betaband.errors import InputError
from betaband.study.document import Document
from betaband.study.load import load_study, parse_study
from betaband.study.yaml_reader import read_yaml

STUDY = """\
title: Träger, 20 °C
variables:
  R: {distribution: normal, mean: 2.1e3, std: 1e2, truncate: [-1, .inf]}
  F: {fuzzy: [1, 2, 3]}
  d: {design: [1, 2]}
limit_states:
  g: R - F*d
system: parallel
sampling: {method: latin_hypercube, size: 1e2}
"""


def parse(text):
    return parse_study(Document.from_text(text, Path("s.yaml")))


def test_values_are_read_as_an_engineer_means_them():
    data, _ = read_yaml("{a: 1e6, b: 010, c: no, on: 2.1D11, e: '5', f: -.inf, g: 1:30}")
    assert data == {"a": 1e6, "b": 10, "c": "no", "on": 2.1e11, "e": "5", "f": -float("inf"), "g": "1:30"}


def test_anchors_and_merges_work():
    assert read_yaml("a: &s {x: 1, y: 2}\nb: {<<: *s, y: 3}")[0]["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize(
    "saved",
    [
        *(STUDY.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        STUDY.replace("\n", "\r\n").encode(),
        STUDY.replace("\n", "\r").encode(),
        STUDY.replace("-", "\u2212").encode(),
        STUDY.replace("  ", "\u00a0 ").encode(),
        STUDY.replace("parallel", "Parallel").replace("latin_h", "Latin H").replace("fuzzy", "FUZZY").encode(),
        STUDY.replace("limit_states", "Limit_States").encode(),
        f"---\n{STUDY}...\n".encode(),
    ],
    ids=range(13),
)
def test_files_as_people_save_them(tmp_path, saved):
    (path := tmp_path / "s.yaml").write_bytes(saved)
    study = load_study(path)
    assert study.title == "Träger, 20 °C" and study.variables["R"].parameters == {"mean": 2100, "std": 100}
    assert study.model_dump() == parse(STUDY).model_dump()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("size", "sise", ["line 9", "sampling.sise", "'size'"]),
        ("R - F", "R - f", ["line 7", "limit_states.g", "'F'"]),
        ("R - F*d", "R < F", ["line 7", "margin"]),
        ("  g:", "  System:", ["line 7", "'system'"]),
        ("  F:", "  R:", ["line 4", "twice", "line 3"]),
        ("  F:", "  2F:", ["line 4", "2F"]),
        ("  F:", "\tF:", ["line 4", "tab"]),
        ("1e2,", "100,5,", ["line 3", "decimal comma"]),
        ("[1, 2, 3]", "[0,5, 6, 7]", ["line 4", "decimal comma"]),
        ("[1, 2, 3]", "[1, 3, 2]", ["variables.F.fuzzy", "order"]),
        ("{fuzzy: [1, 2, 3]}", "{interval: [2, 1]}", ["variables.F.interval", "reversed"]),
        ("{fuzzy: [1, 2, 3]}", "2,5", ["variables.F", "decimal comma"]),
        ("{fuzzy: [1, 2, 3]}", ".inf", ["variables.F", "finite"]),
        ("{fuzzy", "{fuzy", ["variables.F", "'fuzzy'"]),
        ("2.1e3", "F", ["variables.R.mean", "design variable"]),
        ("\n  g: R - F*d", " {g: max(R, F)}", ["line 6", "quotes"]),
        ("parallel", "paralel", ["line 8", "'parallel'"]),
        ("parallel", "{k_of_n: 2}", ["system.k_of_n", "only 1"]),
        ("parallel", "{cut_sets: [[gg]]}", ["cut_sets", "'g'"]),
        ("size: 1e2", "size: 1e9", ["sampling.size", "1000000"]),
        ("system: parallel", "design_points: [{d: 3}]", ["design_points.0.d", "outside"]),
        ("system: parallel", "design_points: {grid: {d: 1e9}}", ["limit"]),
        ("system: parallel", "correlation: [[R, F, 0.3]]", ["correlation.0", "random"]),
        ("system: parallel", "optimise: {minimize: d}", ["line 8", "'optimize'"]),
        ("title", "```yaml\ntitle", ["line 1", "code block"]),
        ("system: parallel", "---\nseed: 2", ["second document"]),
    ],
)
def test_a_fault_is_refused_with_its_place_and_cause(old, new, said):
    with pytest.raises(InputError) as error:
        parse(STUDY.replace(old, new, 1))
    assert all(part in str(error.value) for part in ["s.yaml", *said]), error.value


def test_hostile_sizes_are_refused(tmp_path):
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 60))
    for text in (bomb, "a: " + "[" * 100_000, "#" * 21_000_000):
        (path := tmp_path / "s.yaml").write_text(text)
        with pytest.raises(InputError, match="limit"):
            load_study(path)


def test_design_points_are_completed():
    assert parse(STUDY).designs() == [{"d": 1.5}]
    assert [each["d"] for each in parse(f"{STUDY}design_points: {{grid: {{d: 6}}}}").designs()] == [
        *(1, 1.2, 1.4, 1.6, 1.8, 2)
    ]


def test_fuzzed_text_is_read_or_refused_cleanly():
    rng = random.Random(1)
    pieces = [*"{}[]:,-&*!|>'\"#%?\t\n \0", "", "null", "true", "<<: ", "&a ", "*a", "1e999", "\x85", "9" * 400]
    refused = 0
    for _ in range(3000):
        text = STUDY
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 5]) :]
        try:
            parse(text)
        except InputError as error:
            refused += str(error).startswith("s.yaml, line")
    assert refused > 2000
