import json
import os
import textwrap

import numpy as np
import pytest

from betaband.backends import fingerprint
from betaband.errors import AnalysisError


def function(models, body, head="import os, sys, time", **keys):
    models.write("model.py", f"{head}\ndef f(p):\n    x = p['x']\n{textwrap.indent(body, '    ')}\n")
    return {"backend": "python", "function": "model.py:f", "responses": ["y"], **keys}


def test_numbers_pass_exactly_and_in_order(models):
    x = np.random.default_rng(1).normal(size=4500) * 10.0 ** np.linspace(-300, 300, 4500)
    runs = models.run(models.open(function(models, "return {'y': -x, 'other': None}")), x=x)
    assert np.array_equal(runs.responses["y"], -x) and not runs.failures


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero at model.py, line 4"),
        ("sys.exit(0)", "SystemExit"),
        ("print('last words'); os._exit(3)", "exit status 3): last words"),
        ("import ctypes; ctypes.string_at(0)", "signal 11"),
        ("time.sleep(600)", "timed out after 2 s"),
        ("return {'y': float('inf')}", "y is inf"),
        ("return {'y': (-1) ** 0.5}", "not one real number"),
        ("return {'Y': 1}", "no response 'y'"),
        ("return 1.0", "must return a dict"),
    ],
)
def test_a_fault_costs_its_own_run_alone(models, fault, said):
    runs = models.run(models.open(function(models, f"if x == 2: {fault}\nreturn {{'y': x}}", timeout=2)), x=[1, 2, 3])
    assert list(runs.failures) == [1] and said in runs.failures[1]
    assert runs.responses["y"] == pytest.approx([1, np.nan, 3], nan_ok=True)


def test_a_failed_call_keeps_its_own_output_and_traceback(models):
    models.run(models.open(function(models, "print('at', x)\nreturn {'y': 1 / x}")), x=[1, 0])
    (kept,) = models.kept.iterdir()
    log = (kept / "betaband.log").read_text()
    assert "at 0.0" in log and "at 1.0" not in log and "ZeroDivisionError" in log
    assert json.loads((kept / "betaband-run.json").read_text())["point"] == {"x": 0}


def test_prints_stay_out_of_our_output(models, capfd):
    backend = models.open(function(models, "print('a' * 10**6); os.write(1, b'b')\nreturn {'y': x}"))
    assert list(models.run(backend, x=[1, 2, 3]).responses["y"]) == [1, 2, 3]
    assert capfd.readouterr().out == ""


def test_the_time_limit_is_for_each_call(models):
    """Together the calls outlast the limit, while each has a hundred times what it needs."""
    backend = models.open(function(models, "time.sleep(0.05)\nreturn {'y': x}", timeout=5))
    assert not models.run(backend, x=range(110)).failures


def test_one_process_serves_many_requests_and_ends_with_an_abandoned_one(models):
    backend = models.open(function(models, "time.sleep(x)\nreturn {'y': os.getpid()}"))
    (pid,) = models.run(backend, x=0).responses["y"]
    stream = backend.run({"x": np.array([0.0, 600.0])}, models.kept)
    assert next(stream).responses["y"] == pid != os.getpid()
    stream.close()
    assert models.ends(int(pid))


def test_a_vectorized_fault_is_traced_to_its_points(models):
    body = "assert isinstance(x, numpy.ndarray) and 3 not in x\nreturn {'y': 1 / (x - 5)}"
    runs = models.run(models.open(function(models, body, "import numpy", vectorized=True)), x=range(8))
    assert list(runs.failures) == [3, 5]
    assert runs.responses["y"][7] == 0.5


def test_modules_beside_the_function_are_fingerprinted_and_never_stale(models):
    models.write("parts/__init__.py", "from .inner import value\n")
    models.write("plot.py", "")
    model = function(models, "import helper\nreturn {'y': helper.value * x}")
    models.write("helper.py", "from parts import value\n")
    seen = {}
    for value in (2, 3):
        os.utime(models.write("parts/inner.py", f"value = {value}\n"), (1e9, 1e9))
        backend = models.open(model)
        seen[fingerprint(backend)] = models.run(backend, x=1).responses["y"][0]
    assert list(seen.values()) == [2, 3]
    models.write("plot.py", "# not imported")
    assert fingerprint(models.open(model | {"timeout": 5})) in seen


@pytest.mark.parametrize(
    ("name", "read"), [("hidden.py", "eval(str(__import__('hid' + 'den').v))"), ("v.txt", "open('v.txt').read()[4:]")]
)
def test_a_file_outside_the_fingerprint_cannot_be_read(models, name, read):
    models.write(name, "v = 7")
    model = function(models, f"return {{'y': float({read})}}")
    assert "listed under `files`" in models.run(models.open(model), x=1).failures[0]
    assert models.run(models.open(model | {"files": [name]}), x=1).responses["y"] == 7


def test_a_function_that_cannot_be_loaded_is_no_failed_run(models):
    model = function(models, "pass", head="import not_installed_anywhere")
    assert "not_installed_anywhere" in models.refusal(model)
    with pytest.raises(AnalysisError, match="could not be loaded"):
        models.run(models.open(model), x=1)


@pytest.mark.parametrize(
    ("body", "keys", "said"),
    [
        ("return (", {}, "model.py, line 4"),
        ("pass", {"function": "model.py:g"}, "no function 'g'; it defines f"),
        ("pass", {"function": "model.py"}, "file.py:name"),
        ("pass", {"function": "other.py:f"}, "cannot read"),
        ("pass", {"inputs": ["X"]}, "Did you mean 'x'"),
    ],
)
def test_a_wrong_model_is_refused(models, body, keys, said):
    assert said in models.refusal(function(models, body, **keys))
