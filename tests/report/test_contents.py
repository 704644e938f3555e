"""What the page and the terminal say of each kind of study. The stages are called without Snakemake."""

import html
import math
import re
import runpy
from pathlib import Path

import pytest
from scipy.special import ndtr

from betaband.cli.results import print_results
from betaband.report import variables
from betaband.report.words import number
from betaband.runner.job import Job
from betaband.stages.report import report
from betaband.study.load import build_study
from betaband.uncertainty.inputs import Inputs

run_stages = runpy.run_path(str(Path(__file__).parent.parent / "test_composition.py"))["run_stages"]
U = {"distribution": "normal", "mean": 0, "std": 1}
DESIGNED = {"variables": {"u": U, "d": {"design": [2, 4]}}, "limit_states": {"g": "d - u"}}


@pytest.fixture
def shown(project, monkeypatch, capsys):
    """The text of the page above the echo of the study, and that of the terminal."""
    monkeypatch.chdir(project.folder)

    def show(study):
        summary = run_stages(project.write("study.yaml", study))
        report(Job("report"))
        print_results(summary, 0, 0, [], Path(), "cache")
        body = Path("report.html").read_text().partition("<body>")[2].partition('<section id="study">')[0]
        return [" ".join(text.split()) for text in (html.unescape(re.sub("<.*?>", " ", body)), capsys.readouterr().out)]

    return show


def numbers(pattern, text):
    return [float(each) for each in re.search(pattern.replace("#", r"([-+\d.e]+)"), text).groups()]


def test_a_single_limit_state_goes_by_its_name_with_its_margin_and_design_values(shown):
    variables = {"R": U | {"mean": 20, "std": 3, "characteristic": 0.05, "unit": "kN"}, "S": U | {"mean": 5, "std": 4}}
    study = {"variables": variables, "limit_states": {"shear": "R - S"}, "reference_period": "1 year"}
    page, terminal = shown(study | {"target": {"beta": 2}})
    assert "Reference period 1 year" in page and "shear R - S 15 " in page
    for text in (page, terminal):
        assert "system" not in text and "The target is met" in text
        expected = [14.6, 0.6, 20 - 1.645 * 3, (20 - 1.645 * 3) / 14.6]
        assert numbers(r"Partial factor .*? R (?:kN )?# # # #", text) == pytest.approx(expected, rel=0.005)


def test_a_study_of_designs_opens_with_their_whole_range(shown):
    page, _ = shown(DESIGNED | {"design_points": {"grid": {"d": 3}}})
    assert numbers("Reliability index, beta # to #", page) == pytest.approx([2, 4], abs=0.02)
    assert "The range over 3 design points" in page and "The least safe is d = 2." in page


def test_an_optimisation_opens_with_the_optimum_and_no_other_design(shown):
    page, terminal = shown(DESIGNED | {"optimize": {"minimize": "d", "subject_to": {"g": {"beta": 3.5}}}})
    assert numbers("Reliability index, beta # .* at the optimum: d = #\\.", page) == pytest.approx([3.5, 3.5], abs=0.03)
    assert "d = 3 " not in page and terminal.index("The cheapest design") < terminal.index("d = 3 ")


def test_load_cases_without_a_system_open_with_the_one_that_governs(shown):
    variables = {"u": U, "w": {"fuzzy": [0, 0.1, 0.2]}, "d": {"design": [0, 1]}, "i": {"interval": [0, 0.1]}}
    study = {
        "variables": variables,
        "system": "none",
        "limit_states": {"snow": "4 + d - u", "wind": "3 + d - abs(u) - w - i"},
    }
    more = {"design_points": {"grid": {"d": 2}}, "sweep": {"i": [0, 0.2]}, "reliability": {"alpha_levels": 2}}
    page, terminal = shown(study | more)
    assert "for wind, which governs among 2 limit states" in page and "system" not in page + terminal
    assert {path.stem for path in Path("figures").iterdir()} == {"design", "membership", "width"}
    for text in (page, terminal):
        assert numbers(r"Leading design values \(alpha\) #% # .*? #% #", text) == pytest.approx([50, 2.7] * 2, rel=0.1)


def test_quantiles_alone_open_the_page(shown):
    model = {"backend": "formula", "responses": {"y": "10 + 2 * u"}}
    page, terminal = shown(
        {"variables": {"u": U}, "model": model, "quantiles": {"y": [{"beta": 2}]}, "sensitivity": "sobol"}
    )
    assert page.index("Quantiles") < page.index("Variables") and "Failure probability" not in page
    for text in (page, terminal):
        assert numbers("Sources of error y # #", text) == pytest.approx([ndtr(2), 14], rel=0.002)
        assert "surrogate that it does not need" in text and re.search(r"y u 1.00 \(0.9\d to 1.00\)", text)


def test_evidence_shows_pf_before_and_after(shown):
    page, terminal = shown({"variables": {"u": U}, "limit_states": {"g": "2 - u"}, "given": ["u > 0"]})
    assert "Evidence u > 0" in page
    for text in (page, terminal):
        assert numbers(r"Beta after g # \S+ #", text) == pytest.approx([ndtr(-2), 2 * ndtr(-2)], rel=0.05)
        assert numbers("Mean Std u #", text) == pytest.approx([math.sqrt(2 / math.pi)], rel=0.02)


def test_the_places_of_an_array_are_named_with_their_shares(shown, project):
    project.write("model.py", "def evaluate(x):\n    return {'y': [x['u'], -x['u'] - 5, x['v']]}")
    model = {"backend": "python", "function": "model.py:evaluate", "responses": ["y"]}
    for text in shown({"variables": {"u": U, "v": U}, "model": model, "limit_states": {"g": "3 - max(y)"}}):
        assert numbers("Share of failures [02] #% [02] #%", text) == pytest.approx([50, 50], abs=5)


def test_check_prints_each_variable_as_understood():
    declared = {
        "q": {"distribution": "gumbel", "location": 0, "scale": 1, "maximum_of": 50, "unit": "kN"},
        "T": U | {"mean": "H"},
        "H": U | {"mean": 10},
        "n": {"values": [2, 1], "probabilities": [0.75, 0.25]},
        "f": {"distribution": "lognormal", "data": [1, 2, 4]},
        "W": "2^3",
    }
    study = build_study({"variables": declared, "limit_states": {"g": "q"}, "correlation": [["q", "H", {"tau": 0.2}]]})
    text = " ".join(" ".join(variables.lines(study, Inputs(study))).split())
    assert numbers(r"q \[kN\]: .*?the greatest of 50 such values mean #, std #,", text) == pytest.approx(
        [0.5772 + math.log(50), math.pi / 6**0.5], rel=1e-3
    )
    assert numbers("T: normal, given H mean #, std #,", text) == pytest.approx([10, 2**0.5], rel=0.01)
    assert "n: discrete: 1 (25%), 2 (75%)" in text and "W: constant 8" in text and "Kendall's tau 0.2" in text
    assert re.search(r"f: lognormal, predicted from 3 test results \S+ \S+ \S+ \S+ from 1 to 4 5% \S+ 50% 2,", text)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (210000.4, "210000"),
        (2.1e11, "2.1e11"),
        (-1.23456e-7, "-1.235e-7"),
        (-0.0, "0"),
        (math.inf, "inf"),
        (1e100, "1e100"),
    ],
)
def test_numbers_are_short_and_plain(value, text):
    assert number(value) == text
