"""The analysis that the architecture page adds, with its one registration."""

import re
from pathlib import Path

import pytest
from scipy.stats import norm

from betaband.errors import InputError
from betaband.study.analyses import ANALYSES

PAGE = Path(__file__).parents[2] / "docs/architecture.md"
STUDY = {"variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}}, "limit_states": {"g": "2 - u"}}


def test_one_file_and_one_line_add_an_analysis(answer, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="unknown key 'risk'"):
        answer(**STUDY, risk={"loss": 1e6})
    (tmp_path / "risk_analysis.py").write_text(re.search(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1])
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(ANALYSES.built_in, "risk", "risk_analysis:Risk")

    (risk,) = answer(**STUDY, risk={"loss": 1e6}).fields["risk"]
    assert risk["expected_loss"] == pytest.approx(1e6 * norm.sf(2), rel=0.04)
    with pytest.raises(InputError, match=r"risk\.los: unknown key"):
        answer(**STUDY, risk={"los": 1e6})
