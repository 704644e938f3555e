"""Fields through the whole workflow: the test of the terms left out, the cache, and the files that show a field."""

import meshio
import numpy as np
import pytest
from scipy import stats

MODEL = """\
def evaluate(x):
    with open({log!r}, "a") as calls:
        calls.write("call\\n")
    return {{"y": x["f"][:10].mean()}}
"""


def normal(**field):
    return {"distribution": "normal", "mean": 1, "std": 0.2, "field": {"correlation_length": 4} | field}


@pytest.mark.parametrize("keys", [{}, {"surrogate": "none", "reliability": "form"}], ids=["surrogate", "direct"])
def test_a_stored_model_is_run_on_the_whole_field(project, keys):
    project.write("model.py", MODEL.format(log=str(project.folder / "calls")))
    project.write("grid.csv", "x\n" + "".join(f"{i}\n" for i in range(30)))
    model = {"backend": "python", "function": "model.py:evaluate", "responses": ["y"]}
    study = {"variables": {"f": normal(points="grid.csv", terms=4)}, "model": model, "limit_states": {"g": "y - 0.6"}}
    summary = project.run(study | keys)
    row, x = project.row(summary), np.arange(10)
    exact = stats.norm.cdf(0.6, 1, 0.2 * np.sqrt(np.exp(-abs(x[:, None] - x) / 4).mean()))
    assert row["converged"] and row["remainder_factor"] > 1.02 and row["pf"] == pytest.approx(exact, rel=0.1)
    assert 40 <= project.calls() <= summary["evaluations"]["total"] <= 90
    if keys:
        return
    assert row["ci_lower"] <= exact <= row["ci_upper"]
    written = meshio.read(project.folder / "out/critical.vtu").point_data["f"]
    assert written.tolist() == summary["fields"][0]["critical_values"] and written[:10].mean() == pytest.approx(
        0.6, 1e-3
    )
    assert 'id="field"' in (project.folder / "out/report.html").read_text()

    project.write("grid.csv", "x\n" + "".join(f"{i / 2}\n" for i in range(30)))
    assert project.row(project.run(study))["pf"] > 2 * exact and project.calls() >= 40


def test_the_critical_field_of_a_frame_lies_on_its_members(project):
    members = {i: {"type": "truss", "nodes": [i, i + 1], "E": "E", "A": 1 if i < 9 else 0.1} for i in range(12)}
    frame = {"nodes": {i: [i, 0] for i in range(13)}, "members": members, "loads": [{"node": 12, "fx": 1}]}
    project.write("bar.yaml", frame | {"supports": {0: "pinned"} | {i + 1: ["uy"] for i in range(12)}})
    model = {"backend": "frame", "file": "bar.yaml", "responses": {"y": {"quantity": "ux", "node": 12}}}
    variables = {"E": normal() | {"distribution": "lognormal"}}
    summary = project.run({"variables": variables, "model": model, "limit_states": {"g": "60 - y"}})
    mesh = meshio.read(project.folder / "out/critical.vtu")
    softest = mesh.points[mesh.cells[0].data[mesh.cell_data["E"][0].argmin()], 0]
    assert softest.tolist() == [10, 11] and project.row(summary)["design_values"]["E"]["place"] == "member 10"
    assert mesh.point_data["displacement"][:, 0].max() == pytest.approx(60, rel=1e-3)
    assert np.argmin(summary["fields"][0]["critical_values"]) == 10
