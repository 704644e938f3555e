"""The one function that makes an interval, and the ways in which an estimate's terms are changed."""

import math
from dataclasses import replace

import pytest

from betaband.columns import Notice
from betaband.reliability.errors.budget import Error, interval
from betaband.reliability.estimate import Estimate
from betaband.reliability.evidence.conditioning import given, survival

FAULT = Notice("few_failures", "", invalidates=True)


def estimate(pf, **errors):
    return Estimate("m", pf, {source: Error(*error) for source, error in errors.items()})


def test_chance_errors_are_joined_as_squares_and_biases_in_full():
    errors = {"sampling": Error(3, 5), "surrogate": Error(4, 12), "noise": Error(0, 2), "method": Error(1, 1)}
    assert interval(100, errors, most=200) == pytest.approx((94, 116))


def test_a_second_term_of_one_source():
    found = estimate(0.5, sampling=(0.03, 0.03), noise=(0, 0.01)).with_error("sampling", 0.04, 0.04)
    assert found.with_error("noise", 0, 0.02).interval == pytest.approx((0.45, 0.58))


@pytest.mark.parametrize("source", ["surrogate", "method"])
def test_an_interval_is_taken_out_to_other_ends(source):
    found = estimate(0.5, sampling=(0.03, 0.04), noise=(0, 0.01))
    assert found.reaching((0.48, 0.6), source).interval == pytest.approx((0.47, 0.6))
    assert found.moved_to(0.52, source).interval == pytest.approx(found.interval)


def test_an_infinite_error_leaves_an_end_open():
    assert interval(math.inf, {"sampling": Error(math.inf, 0)}, -math.inf, math.inf) == (-math.inf, math.inf)


def test_a_ratio_has_the_errors_and_the_faults_of_both_its_parts():
    evidence = replace(estimate(0.1, sampling=(0.004, 0.004)), notices=(FAULT,))
    found = given(estimate(1e-3, sampling=(3e-5, 3e-5)), evidence)
    assert found.pf == pytest.approx(0.01) and not found.converged
    assert found.interval == pytest.approx((0.0095, 0.0105), rel=3e-3)


def test_more_failures_in_the_past_raise_the_pf_of_the_survivors():
    found = given(estimate(0.01, sampling=(0, 0)), survival(estimate(0.5, sampling=(0, 0.1))))
    assert (found.pf, *found.interval) == pytest.approx((0.02, 0.02, 0.025))
