"""How new runs widen a band. An honest band has standardised errors with a root mean square of one."""

import numpy as np
import pytest

from betaband.columns import Runs
from betaband.learning import calibration

Z95 = 1.959964


def errors_of(found, centre, below, above):
    band = [np.full(len(found), value).tolist() for value in (centre, centre - Z95 * below, centre + Z95 * above)]
    earlier = [50.0, -50.0]  # runs before the forecast, which must not count
    return calibration.standardised_errors({"y": band}, Runs({}, {"y": np.append(earlier, found)}))["y"]


def test_a_miss_is_measured_against_its_own_side_of_the_band():
    assert errors_of([3.0, -3.0, 0.0], 0, below=1, above=2) == pytest.approx([1.5, 3, 0])


def test_one_wild_run_counts_for_no_more_than_five_deviations_and_a_failed_one_not_at_all():
    assert errors_of([1e6, np.nan], 0, 1, 1) == pytest.approx([5])


def test_a_collapse_is_a_miss_only_if_it_was_not_forecast():
    assert errors_of([np.inf], 1e100, 1, 1) == [] and errors_of([np.inf], 0, 1, 1) == pytest.approx([5])


@pytest.mark.parametrize(("scatter", "factor"), [(0.3, 1), (1, 1), (1.6, 1.6)])
def test_a_band_is_widened_to_the_scatter_of_new_runs_and_never_narrowed(scatter, factor):
    found = np.random.default_rng(0).normal(0, scatter, 4000)
    assert calibration.widenings({"y": errors_of(found, 0, 1, 1)})["y"] == pytest.approx(factor, rel=0.03)


def test_old_errors_are_forgotten_only_as_new_ones_come():
    old = {"y": [4.0] * 12}
    assert calibration.remember(old, {}) == old
    assert calibration.remember(old, {"y": [1.0] * 9}) == {"y": [4.0] * 3 + [1.0] * 9}
    assert calibration.remember(old, {"y": [1.0] * 20}) == {"y": [1.0] * 20}


def test_an_outlier_refutes_a_forecast_however_much_it_had_been_widened():
    assert calibration.agrees({"y": [2.9, 0.1]}, {}) and not calibration.agrees({"y": [3.1, 0.1]}, {})
    assert calibration.agrees({"y": [4.0]}, {"y": 1.5}) and not calibration.agrees({"y": [4.9]}, {"y": 4})
    assert calibration.agrees({"y": [5.0] + [1.0] * 19}, {})
