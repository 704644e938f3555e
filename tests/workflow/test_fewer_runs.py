"""A coarse model and reused runs, through the workflow."""

import math

import pytest
from scipy.stats import norm

MODEL = """\
import math

def evaluate(x):
    with open({log!r}, "a") as calls:
        calls.write(f"{{x['n']:g}}\\n")
    return {{"y": math.sinh((x["a"] + x["b"]) / 3) * (1 - 1 / x["n"])}}
"""


def test_a_coarse_model_and_then_another_question(project):
    log, normal = project.folder / "levels.log", {"distribution": "normal", "mean": 0, "std": 1}
    project.write("mesh.py", MODEL.format(log=str(log)))
    model = {"backend": "python", "function": "mesh.py:evaluate", "responses": ["y"]}
    study = {
        "variables": {"a": normal, "b": normal, "n": 50},
        "model": model | {"coarse": {"set": {"n": 5}, "cost": 0.1}},
    }

    def asked(limit, **keys):
        summary = project.run(study | {"limit_states": {"g": f"{limit} - y"}} | keys)
        pf = norm.sf(3 * math.asinh(limit / 0.98) / math.sqrt(2))
        assert project.row(summary)["converged"] and project.row(summary)["pf"] == pytest.approx(pf, rel=0.1)
        levels = log.read_text().split() if log.exists() else []
        log.unlink(missing_ok=True)
        return summary, levels.count("50"), levels.count("5")

    first, fine, coarse = asked(1.9)
    assert first["evaluations"] == {"total": fine, "failed": 0, "coarse": coarse}
    assert "The coarse model alone" in (project.folder / "out/report.html").read_text()
    said = project.call("check", study | {"limit_states": {"g": "1.8 - y"}}).stdout
    assert f"The cache holds {fine} runs" in said

    second, new, _ = asked(1.8, adaptive={"reuse": True})
    assert second["evaluations"]["reused"] == fine and new < fine / 2
    assert asked(1.8, adaptive={"reuse": True}) == (second, 0, 0)
