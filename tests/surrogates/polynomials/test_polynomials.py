"""Chaos, the quadratic and cut-HDMR."""

import numpy as np
import pytest

from betaband.columns import length, take
from betaband.errors import AnalysisError
from betaband.surrogates.polynomials.hdmr import CutHdmr
from betaband.surrogates.polynomials.least_squares import basis, basis_size, least_squares

LOGNORMAL = {"distribution": "lognormal", "mean": 5, "cov": 0.3}


def test_the_basis_is_orthonormal_under_the_normal_law():
    nodes, weights = np.polynomial.hermite_e.hermegauss(8)
    grid = np.array(np.meshgrid(nodes, nodes)).reshape(2, -1).T
    terms = basis(2, 5, 2)(grid)
    assert terms.shape[1] == basis_size(2, 5, 2) == 21
    assert (terms.T * np.outer(weights, weights).ravel() / (2 * np.pi)) @ terms == pytest.approx(np.eye(21), abs=1e-10)


def test_leave_one_out_equals_refitting():
    rng = np.random.default_rng(0)
    z, y, terms = rng.normal(size=(15, 2)), rng.normal(size=15), basis(2, 2, 2)
    refitted = [terms(z)[i] @ np.linalg.lstsq(np.delete(terms(z), i, 0), np.delete(y, i))[0] for i in range(15)]
    assert least_squares(terms, z, y)[1] == pytest.approx(refitted)


def test_chaos_finds_a_few_terms_among_more_than_there_are_runs(bench):
    case = bench(lambda x: x[:, 0] + 2 * x[:, 3] * x[:, 7] - x[:, 5] ** 3, 10)
    assert case.error(case.train("pce", 50)) < 1e-9  # 286 terms have degree three or less


def test_a_power_law_is_exact_in_logarithms(bench):
    case = bench(lambda x: -4 * x[:, 0] * x[:, 1] ** 2.5 / x[:, 2] ** 3, [LOGNORMAL] * 3)
    assert case.error(case.train("auto", 10)) < 1e-9


def test_normal_scores_are_tried(bench):
    case = bench(None, [{"distribution": "gumbel", "mean": 0, "std": 2}] * 2)
    score = case.inputs.marginal("x0").to_normal
    case.function = lambda x: score(x[:, 0]) - score(x[:, 1])
    surrogate, points = case.train("pce", 12), case.draw(5)
    assert case.error(surrogate) < 1e-9
    slope = (score(points["x0"] + 1e-5) - score(points["x0"] - 1e-5)) / 2e-5
    assert surrogate.gradient(points)["y"]["x0"] == pytest.approx(slope, rel=1e-5)


def test_six_printed_digits_do_not_spoil_an_exact_fit(bench):
    case = bench(lambda x: np.round(x[:, 0] * x[:, 1] + x[:, 0], 6), 2)
    assert case.train("auto", 12).fits["y"].exact


def test_the_quadratic_takes_cross_terms_only_when_the_runs_allow(bench):
    mixed, additive = bench(lambda x: x[:, 0] * x[:, 1] + x[:, 2], 4), bench(lambda x: x**2 @ [1, 2, 3, 4], 4)
    assert mixed.error(mixed.train("quadratic", 16)) < 1e-9
    assert additive.error(additive.train("quadratic", 10)) < 1e-9


def test_too_few_levels_do_not_make_a_quadratic(bench):
    case = bench(lambda x: x[:, 0] ** 2, 2)
    points = case.draw(20)
    with pytest.raises(AnalysisError, match="three values"):
        case.train("quadratic", points | {"x0": np.sign(points["x0"])})


def hdmr(case, **keys):
    design = CutHdmr(**keys).design(case.inputs, case.names)
    return case.train("hdmr", design, **keys), length(design)


def test_hdmr_is_exact_up_to_its_order_and_honest_beyond(bench):
    additive = bench(lambda x: x[:, 0] ** 4 - x[:, 1] + x[:, 2] ** 3, 3)
    paired = bench(lambda x: x[:, 0] ** 2 * x[:, 1] ** 2 + x[:, 1] * x[:, 2], 3)
    (first, runs), (short, _), (second, more) = hdmr(additive), hdmr(paired), hdmr(paired, order=2, points=3)
    assert additive.error(first) < 1e-9 and paired.error(second) < 1e-9
    assert (runs, more) == (1 + 3 * 4 + 12, 1 + 3 * 2 + 3 * 4 + 12)
    assert paired.error(short) > 0.5 and paired.coverage(short) > 0.85


def test_first_order_hdmr_is_the_sum_of_its_cuts(bench):
    case = bench(lambda x: (1 + x[:, 0]) ** 2 * (2 + x[:, 1]), 2)
    x = case.draw(9)
    assert hdmr(case)[0].predict(x)["y"] == pytest.approx(2 * (1 + x["x0"]) ** 2 + (2 + x["x1"]) - 2)


@pytest.mark.parametrize("lost", [0, 3])
def test_hdmr_needs_every_run_on_its_cuts(bench, lost):
    case = bench(lambda x: x.sum(axis=1), 3)
    design = CutHdmr().design(case.inputs, case.names)
    with pytest.raises(AnalysisError, match="auto"):
        case.train("hdmr", take(design, np.arange(length(design)) != lost))
