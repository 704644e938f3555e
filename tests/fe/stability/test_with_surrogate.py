"""A second-order frame under the default method, against the theory of the beam-column."""

import numpy as np
from pytest import approx
from scipy import optimize, stats

LENGTH, INERTIA, PUSH, SWAY = 6.0, 1e-4, 2.0, 0.03
LOAD, MODULUS = stats.lognorm(0.2, scale=700), stats.lognorm(0.08, scale=2e8)


def exact_pf(angle):
    """The column fails once k L passes `angle(EI)`."""
    rigidities = INERTIA * MODULUS.ppf((np.arange(400) + 0.5) / 400)
    return np.mean([LOAD.sf(each * (angle(each) / LENGTH) ** 2) for each in rigidities])


def angle_at_sway(rigidity):
    return optimize.brentq(lambda x: PUSH * LENGTH**3 * (np.tan(x) - x) / (rigidity * x**3) - SWAY, 0.1, 1.5707)


def test_an_unstable_sample_is_a_failed_structure_to_the_surrogate(frames, project):
    """Only buckling fails `shortening`. In eight members the column is too slow to be sampled directly."""
    loads = [{"node": 8, "fx": "-P", "fy": PUSH}]
    column = frames.line(8, LENGTH, {"E": "E"}, supports={0: "fixed"}, loads=loads, analysis="second_order")
    project.write("column.yaml", column)
    responses = {"across": frames.response("uy 8"), "along": frames.response("ux 8")}
    variables = {
        name: {"distribution": "lognormal", "median": float(law.median()), "log_std": law.args[0]}
        for name, law in (("P", LOAD), ("E", MODULUS))
    }
    summary = project.run(
        {
            "variables": variables,
            "model": {"backend": "frame", "file": "column.yaml", "responses": responses},
            "limit_states": {"sway": f"{SWAY} - across", "shortening": "1 + along"},
        }
    )
    assert summary["evaluations"]["total"] < 300 and summary["evaluations"]["failed"] == 0
    for name, angle in (("sway", angle_at_sway), ("shortening", lambda _: np.pi / 2)):
        row, pf = project.row(summary, name), exact_pf(angle)
        assert row["converged"] and row["pf"] == approx(pf, rel=0.1)
        assert row["ci_lower"] <= pf <= row["ci_upper"]
    assert summary["verdict"]["trust"] == "trusted"
