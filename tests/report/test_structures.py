"""The shipped bridge and building."""

import base64
import re
from pathlib import Path

import pytest

from betaband import pipeline
from betaband.report.page import Material, render
from betaband.setup.checks import check
from betaband.setup.nominal import nominal_point, run_once
from betaband.setup.setup import Setup
from betaband.study.load import build_study, load_study

STUDIES = Path(__file__).parents[2] / "config/studies"


def test_the_bridge_has_the_moment_of_the_equation_of_three_moments():
    """With one section throughout and the deck alone, the moment over a pier is w (a^3 + b^3) / (4 (2a + 3b))."""
    check(setup := Setup(load_study(STUDIES / "road_bridge.yaml")))
    point = nominal_point(setup, ["loss=0", "plate=0", "lorry=0", "lane=0", "deck=20"])
    modulus = (0.42 - 0.406 * 0.948**3) / 6
    moment = (20 + 78.5 * 0.029) * (18**3 + 24**3) / (4 * (2 * 18 + 3 * 24))
    # The girder is stiffer over the piers, which draws up to a tenth more.
    assert 1 < run_once(setup, point).runs.responses["sigma"][0] * 1000 * modulus / moment < 1.12


@pytest.fixture(scope="module")
def page():
    keys = load_study(STUDIES / "steel_building.yaml").document.data
    keys |= {"limit_states": {"yielding": "0.8 - theta * section"}, "target": {"yielding": {"beta": 3.8}}}
    check(setup := Setup(build_study(keys | {"reliability": {"target_cov": 0.2}}, STUDIES)))
    summary, drawing = pipeline.complete(setup).fields, setup.backend.drawing(setup.inputs.nominal())
    return render(Material(setup.study, setup.inputs, summary, "frame", None, [], {}, {}, {}, drawing, []))[0]


@pytest.mark.parametrize(
    ("section", "words"),
    [
        ("sections", ["IPE360", "cB1"]),
        ("loads", ["snow", "weight"]),
        ("combinations", ["wind_from_right", "-W50"]),
        ("responses", ["abs(N) / (A * fy)", "BC4, end 2, snow_leads"]),
        ("members", ["cB1", "wind_from_right"]),
        ("errors", ["Sampling", "%"]),
    ],
)
def test_a_checker_finds_the_model_and_its_members(page, section, words):
    (text,) = re.findall(f'<section id="{section}".*?</section>', page, re.DOTALL)
    assert [word for word in words if word not in text] == []


def test_every_member_is_named_on_the_drawing(page):
    figure = base64.b64decode(re.search(r'<figure id="member_betas">.*?base64,([^"]+)', page, re.DOTALL)[1]).decode()
    assert len(set(re.findall(r">(c[A-D]\d|[A-D]{2}\d)\b", figure))) == 28 and re.search(r"cB1 +\d\.\d\d", figure)
