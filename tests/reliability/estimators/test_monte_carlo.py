import threading
from contextvars import copy_context

import numpy as np
import pytest
from scipy import stats

from betaband.reliability.simulation.threads import CORES, in_order

RUNS = dict(zip("ab", 9 * stats.qmc.Halton(2, rng=3).random(60).T - 4.5, strict=True))
BOTH = {"sum": "2 - y", "with_root": "sqrt(a + 3) - 0.3"}  # the second is unknown for some samples


@pytest.mark.parametrize("model", ["network", "none"])
def test_more_cores_give_the_same_numbers(solve, model):
    def rows(cores):
        CORES.set(cores)
        if model == "none":
            return solve("ay", BOTH, method="monte_carlo", samples=200_000).answers.rows
        keys = {"y": lambda a, b: 0.6 * a + 0.8 * b + 0.01 * np.sin(3 * a), "fit": ("neural_network", RUNS)}
        return solve("ab", BOTH, method="monte_carlo", samples=200_000, **keys).answers.rows

    one, three = (copy_context().run(rows, cores) for cores in (1, 3))
    numbers = [[(r.pf_lower, r.pf_upper, r.ci_lower, r.ci_upper, r.details) for r in found] for found in (one, three)]
    assert numbers[0] == numbers[1]
    assert one[0].pf_upper == pytest.approx(stats.norm.sf(2), rel=0.06)
    assert one[1].pf_upper - one[1].pf_lower == pytest.approx(stats.norm.sf(3), rel=0.25)


def test_tasks_run_side_by_side_and_few_are_taken_ahead():
    taken, meeting = [], threading.Barrier(3, timeout=60)

    def tasks():
        for number in range(30):
            taken.append(number)
            yield lambda number=number: (meeting.wait(), number)[1]

    for expected, found in enumerate(in_order(tasks(), 3)):
        assert found == expected and len(taken) <= expected + 4
    assert expected == 29
