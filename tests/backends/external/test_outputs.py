import math
import random
from contextlib import suppress

import numpy as np
import pytest

from betaband.backends.base import one_run
from betaband.backends.external.outputs import Output
from betaband.tables.numerals import solver_number

ANY = {"regex": r"y *= *(\S+)"}
GOOD = [
    (ANY, "y = -1.25D+02", -125),
    (ANY, "y = 3.939575-107", 3.939575e-107),
    (ANY, "y = .5d1", 5),
    (ANY, "y = 2.Q0\r\n", 2),
    ({"regex": r"y = ([-+.\dE]+)"}, "y = 1.25D+02", 125),
    ({"regex": r"y = ([\d.]+)"}, "y = 1.25-107 mm", 1.25e-107),
    ({"regex": r"y = (.{8})"}, "y = 1.25E+02-100.000", 125),
    ({"regex": r"^\d+$"}, "step 1\r\n7\r\n", 7),
    (ANY | {"match": "first"}, "y=2 y=3 y=1", 2),
    (ANY | {"match": "last"}, "y=NaN y=3 y=1", 1),
    (ANY | {"match": "max"}, "y=2 y=30 y=4", 30),
    (ANY | {"match": "min"}, "y=2 y=-3 y=1", -3),
    ({"key": "tip.u.-1"}, '{"tip": {"u": [1, 2.5]}}', 2.5),
    ({"key": "u.max"}, '\ufeff{"u.max": "1D1"}', 10),
    ({"key": "u", "match": "max"}, '{"u": [1, 7, 2]}', 7),
    ({"column": "u", "match": "last"}, "title\nt,u\n0,1\n1,2.5D0\n\n", 2.5),
    ({"column": "u"}, "t;u [mm]\n0;1,234\n", 1.234),
    ({"column": "u", "match": "min"}, "#  t    u\n  0.0  0.0\n  1.0  -2.0\n", -2),
]


def read(output, content):
    return one_run({}, {"y": output.extract(content)}).responses["y"][0]


@pytest.mark.parametrize(("keys", "text", "value"), GOOD)
def test_a_value_is_found(keys, text, value):
    assert read(Output(**keys), text.encode()) == value


def test_all_values_are_an_array_and_those_of_an_extreme_are_its_parts():
    assert np.array_equal(read(Output(**ANY, match="all"), b"y=2 y=-3 y=1"), [2, -3, 1])
    parts = one_run({}, {"y": Output(**ANY, match="min").extract(b"y=2 y=-3 y=1")}).parts["y"]
    assert (parts.values.tolist(), parts.extreme) == ([[2, -3, 1]], "min")


@pytest.mark.parametrize(
    ("keys", "text", "said"),
    [
        (ANY, "y = 1\ny = 2", "2 values"),
        (ANY, "x = 1", "no value"),
        (ANY, "y = *******", "not a number"),
        (ANY, "y = 1,5", "not a number"),
        (ANY, "y = 1_0", "not a number"),
        (ANY, "y = 2024-12", "not a number"),
        (ANY, "y = 1e999", "inf"),
        (ANY | {"match": "max"}, "y=1 y=NaN y=2", "nan"),
        ({"key": "u"}, '{"u": true}', "not a number"),
        ({"key": "u"}, '{"u": null}', "not a number"),
        ({"key": "u"}, '{"U": 1}', "Did you mean 'U'"),
        ({"key": "u"}, '{"u": 1', "not valid"),
        ({"key": "u"}, "[" * 100_000, "not valid"),
        ({"key": "u"}, '{"u": ' + "9" * 5000 + "}", "inf"),
        ({"column": "u", "match": "last"}, "t,u\n0,1\n1", "not a number"),
        ({"column": "u"}, "t,u\n0,5,1,5", "more cells"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_not_one_finite_number_is_no_value(keys, text, said):
    with pytest.raises(ValueError, match=said):
        Output(**keys).extract(text.encode())


def test_every_fortran_spelling_of_a_number_reads_back():
    rng = random.Random(1)
    for _ in range(500):
        value = rng.gauss(0, 1) * 10.0 ** rng.randint(-300, 300)
        assert solver_number(f" {value:.16E}".replace("E", rng.choice(["E", "e", "D", "d", "Q", ""]))) == value


def test_mangled_output_gives_a_finite_number_or_a_reason(mangle):
    for keys, text, _ in GOOD:
        output = Output(**keys)
        for content in mangle(text.encode(), 300):
            with suppress(ValueError):
                assert math.isfinite(read(output, content))
