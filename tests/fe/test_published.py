"""The published frames of benchmarks/validate_frames.py."""

import pytest
from pytest import approx
from validate_frames import AISC, ZIEMIAN, aisc, five_storeys_solved, ziemian


@pytest.mark.parametrize("number", ZIEMIAN)
def test_ziemian_s_frames(number):
    """Their second-order results are for large displacements, which ours leave out."""
    factor, errors = ziemian(ZIEMIAN[number])
    assert factor == approx(ZIEMIAN[number]["buckling"], abs=1e-3)
    assert errors["ux"] < 0.02 and errors.get("Mz", 0) < 0.005


@pytest.mark.parametrize("case", AISC)
def test_the_aisc_s_columns(case):
    for force, published in AISC[case].items():
        assert aisc(case, force) == approx(published, rel=5e-3)


def test_the_frame_of_21_variables():
    outcome = five_storeys_solved(surrogate="none", reliability={"method": "importance_sampling", "target_cov": 0.02})
    assert outcome.fields["results"][-1]["pf"] == approx(1.54e-3, rel=0.07)
