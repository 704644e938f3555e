import pytest

from betaband.report import verdict_text


def row(pf, interval, converged=True, **more):
    fields = {"limit_state": "system", "design": {}, "alpha": None, "pf_lower": pf, "pf_upper": pf}
    return fields | {"ci_lower": interval[0], "ci_upper": interval[1], "converged": converged} | more


@pytest.mark.parametrize(
    ("result", "warnings", "level"),
    [
        (row(1e-3, (9e-4, 1.1e-3)), [], "sound"),
        (row(1e-3, (9e-4, 1.1e-3)), ["extrapolation"], "caution"),
        (row(1e-3, (None, None)), [], "caution"),
        (row(0, (0, 4e-3)), [], "caution"),
        (row(1e-3, (9e-4, 1.1e-3), converged=False), [], "unsound"),
        (row(None, (None, None), converged=False), [], "unsound"),
    ],
)
def test_trust_is_given_only_to_a_converged_narrow_result(result, warnings, level):
    assert verdict_text.verdict({"results": [result], "warnings": warnings}).level == level


@pytest.mark.parametrize(
    ("rows", "level"),
    [
        ([row(1e-4, (9e-5, 2e-4))], "sound"),
        ([row(9e-4, (8e-4, 1.1e-3))], "caution"),
        ([row(1e-4, (9e-5, 2e-4), converged=False)], "caution"),
        ([row(1e-2, (9e-3, 2e-2))], "unsound"),
        ([row(1e-4, (9e-5, 2e-4)), row(1e-2, (9e-3, 2e-2))], "caution"),
        ([row(1e-4, (9e-5, 2e-4), alpha=1), row(1e-2, (1e-6, 2e-2), alpha=0)], "caution"),
    ],
)
def test_a_target_is_met_only_by_the_whole_interval(rows, level):
    assert verdict_text.safety(rows, 1e-3).level == level
