import numpy as np
import pytest

from betaband.columns import Parts, Runs, extreme

VALUES = np.array([[1.0, -3.0, 2.0], [4.0, 0.0, -1.0]])


@pytest.mark.parametrize(
    ("kind", "expected"), [("max", [2, 4]), ("min", [-3, -1]), ("max_abs", [3, 4]), ("signed_max_abs", [-3, 4])]
)
def test_extremes(kind, expected):
    assert extreme(VALUES, kind).tolist() == expected


def test_a_failed_lot_takes_the_length_of_the_arrays_beside_it():
    failed = Runs({"x": np.zeros(1)}, {"all": np.full(1, np.nan), "top": np.full(1, np.nan)}, {0: "crashed"})
    sound = Runs({"x": np.ones(2)}, {"all": VALUES, "top": VALUES.max(axis=1)}, parts={"top": Parts(VALUES, "max")})
    runs = Runs.join([failed, sound]).take([2, 0])
    expected = np.array([VALUES[1], [np.nan] * 3])
    assert np.array_equal(runs.responses["all"], expected, equal_nan=True)
    assert np.array_equal(runs.parts["top"].values, expected, equal_nan=True) and runs.failures == {1: "crashed"}
