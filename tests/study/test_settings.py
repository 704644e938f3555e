"""`betaband run --set`."""

import pytest
from scipy import stats

from betaband.errors import InputError
from betaband.study.document import Document
from betaband.study.load import build_study, parse_study
from betaband.study.settings import with_settings

U = {"distribution": "normal", "mean": 0, "std": 1}
VARIABLES = {
    "a": {"value": 1, "unit": "m"},
    "b": "2 * a",
    "t": {"design": [0, 4]},
    "w": {"design": [0, 2]},
    "u": U,
    "v": U,
}
KEYS = {"variables": VARIABLES, "limit_states": {"g": "b + t - u - v"}}


def changed(*settings, **keys):
    study = build_study(KEYS | keys)
    return parse_study(Document.from_text(with_settings(study, list(settings)), study.document.path))


def test_what_reads_a_constant_follows_it():
    study = changed("a=2.5")
    assert (study.variables["b"], study.described("a").unit) == (5, "m")


def test_the_design_points_lose_what_is_held():
    assert changed("t=3", design_points={"grid": {"t": 3, "w": 2}}).designs() == [{"w": 0}, {"w": 2}]
    named = {"named": {"thin": {"w": 0}, "thick": {"w": 2}}}
    assert changed("t=3", design_points=named).options == named["named"]
    assert not changed("w=1", design_points=named).options


@pytest.mark.parametrize(
    ("setting", "message"),
    [("aa=1", "Did you mean 'a'"), ("a=1,5", "a=NUMBER"), ("u=1", "(?s)constant of u.*correlation")],
)
def test_refusals(setting, message):
    with pytest.raises(InputError, match=message):
        changed(setting, correlation=[["u", "v", 0.5]])


def test_a_run_is_at_the_values_given(project):
    summary = project.run(KEYS, "--set", "v=0.5", "--set", "t=1")
    assert summary["results"][-1]["pf"] == pytest.approx(stats.norm.sf(2.5), rel=0.04)
