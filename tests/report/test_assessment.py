"""The manual's worked assessment is run as it is written, and its figures are held against an independent solution."""

import json
import re

import numpy as np
import pytest
from scipy import optimize, stats

LOGS = np.log([291, 312, 268, 305, 284, 297])
STRENGTH = stats.t(5, LOGS.mean(), LOGS.std(ddof=1) * (7 / 6) ** 0.5)  # of the logarithm
SCALE = 95 / (np.pi / 6**0.5 / 0.45 - np.euler_gamma - np.log(-np.log(0.98)))
SNOW = stats.gumbel_r(95 + SCALE * np.log(-np.log(0.98)) + SCALE * np.log(50), SCALE)


def values(u):
    fy = np.exp(STRENGTH.ppf(stats.norm.cdf(u[0])))
    snow = SNOW.isf(stats.norm.sf(u[4]))
    return {"fy": fy, "A": 1320 + 39.6 * u[1], "theta": np.exp(0.05 * u[2]), "G": 110 + 8.8 * u[3], "S": snow}


def reserve(x):
    return x["theta"] * x["fy"] * x["A"] / 1000 - x["G"]


def test_the_worked_assessment(project):
    page = (project.root / "docs/assessment.md").read_text()
    blocks = re.findall(r"^```(\w+)\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)
    for name, language in (("tests.csv", "text"), ("chord.yaml", "yaml")):
        project.write(name, "".join(text for kind, text in blocks if kind == language))
    checked, ran = (project.command(*text.split()) for kind, text in blocks if kind == "bash")
    assert "characteristic value 259.9" in checked.stdout and "mean 104," in checked.stdout, checked.stderr
    assert "The target is met" in ran.stdout, ran.stderr
    summary = json.loads((project.folder / "results/chord/summary.json").read_text())

    def written(label):
        return [
            float(cell) for cell in re.search(rf"^\| {label} \|(.*)", page, re.MULTILINE)[1].split("|") if cell.strip()
        ]

    spare = reserve(values(stats.norm.ppf(stats.qmc.Sobol(5, rng=1).random_base2(18)).T))
    assert f"{np.mean(spare <= 200):.1%}" in page
    for label, rows, kept in (
        ("Before the proof load", "prior_results", spare),
        ("After it", "results", spare[spare > 200]),
    ):
        pf = SNOW.sf(kept).mean()
        assert project.row({"results": summary[rows]})["pf"] == pytest.approx(pf, rel=0.04)
        assert written(label) == [pytest.approx(pf, rel=0.03), pytest.approx(stats.norm.isf(pf), abs=0.01)]

    fails_and_held = {"type": "ineq", "fun": lambda u: [values(u)["S"] - reserve(values(u)), reserve(values(u)) - 200]}
    u = optimize.minimize(lambda u: u @ u, [-1, -1, -1, 0, 3], constraints=fails_and_held).x
    characteristic = {"S": 95, "fy": np.exp(STRENGTH.ppf(0.05)), "G": 110}
    for (name, value), alpha in zip(values(u).items(), -u / np.linalg.norm(u), strict=True):
        expected = {"value": value, "alpha": alpha}
        if name in characteristic:
            ratio = value / characteristic[name]
            expected |= {"characteristic": characteristic[name], "partial_factor": 1 / ratio if name == "fy" else ratio}
        assert project.row(summary)["design_values"][name] == pytest.approx(expected, rel=1e-3, abs=0.002)
        assert written(name) == pytest.approx(list(expected.values()), rel=1e-3, abs=0.006)
