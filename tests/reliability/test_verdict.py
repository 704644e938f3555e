import pytest

from betaband.columns import Notice
from betaband.reliability.case import Case
from betaband.reliability.estimate import Estimate
from betaband.reliability.results.row import Row
from betaband.reliability.results.verdict import of_row, of_study

WARNING, FAULT = Notice("a", "a warning"), Notice("b", "a fault", invalidates=True)


def row(pf, interval=(None, None), notices=(), target=1e-3, governs=True, lower=None):
    sides = [Estimate.sampled("m", x, interval) if interval[1] else Estimate("m", x) for x in (lower or pf, pf)]
    return Row(Case("system"), *sides, notices, target=target, governs=governs)


@pytest.mark.parametrize(
    ("found", "verdict"),
    [
        (row(9e-4, (8e-4, 1e-3)), ("trusted", "met")),
        (row(9e-4, (8e-4, 1.001e-3)), ("trusted", "unproven")),
        (row(1.1e-3, (1e-3, 1.2e-3)), ("trusted", "unproven")),
        (row(1.1e-3, (1.001e-3, 1.2e-3)), ("trusted", "not_met")),
        (row(1e-2, (9e-5, 1.1e-2), lower=1e-4), ("trusted", "unproven")),
        (row(1e-4, (9e-5, 2e-4), target=None), ("trusted", None)),
        (row(1e-4, (9e-5, 2e-4), (WARNING,)), ("reservations", "met")),
        (row(1e-4, (9e-5, 2.01e-4), (WARNING,)), ("use_upper_end", "met")),
        (row(0.0, (0, 4e-3)), ("use_upper_end", "unproven")),
        (row(1e-9), ("approximation", "unproven")),
        (row(0.5), ("approximation", "unproven")),
        (row(1e-4, (9e-5, 2e-4), (WARNING, FAULT)), ("unreliable", "unproven")),
        (row(1e-2, (9e-3, 2e-2), (FAULT,)), ("unreliable", "unproven")),
        (row(None), ("unreliable", "unproven")),
    ],
)
def test_a_row(found, verdict):
    assert of_row(found) == verdict == of_study([found], [])


SAFE, OPEN, UNSAFE = row(1e-4, (9e-5, 2e-4)), row(1e-3, (9e-4, 2e-3)), row(1e-2, (9e-3, 2e-2))


@pytest.mark.parametrize(
    ("rows", "notices", "verdict"),
    [
        ([SAFE, SAFE], [], ("trusted", "met")),
        ([SAFE, OPEN], [], ("trusted", "unproven")),
        ([SAFE, OPEN, UNSAFE], [], ("trusted", "not_met")),
        ([SAFE], [WARNING], ("reservations", "met")),
        ([SAFE], [FAULT], ("unreliable", "unproven")),
        ([], [FAULT], ("unreliable", None)),
        ([SAFE, row(0.5, (0.4, 0.6), (FAULT,), governs=False)], [], ("reservations", "met")),
        ([SAFE, row(1e-9), row(0.0, (0, 1e-4))], [], ("approximation", "unproven")),
    ],
)
def test_a_study_is_as_good_as_its_worst_governing_row(rows, notices, verdict):
    assert of_study(rows, notices) == verdict
