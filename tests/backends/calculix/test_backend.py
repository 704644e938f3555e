"""On the real ccx. Each of its silent failures has a test here."""

import math
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

from betaband.backends import fingerprint
from betaband.backends.base import NotKept
from betaband.backends.calculix.results.log import read_increments, read_log
from betaband.backends.external.failures import RunFailed
from betaband.errors import InputError

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX (ccx) on PATH")
ROOT = Path(__file__).parents[3]
TIP = {"y": {"quantity": "uy", "node": 3}}
SECOND_MODE = {"quantity": "buckling_factor", "mode": 2}

# Two bars of area 2 and modulus 1000 hold node 3, which x pulls down. By statics N1 = -4x/3 and N2 = 5x/3.
TRUSS = """\
*NODE, NSET=NALL
1, 0, 0, 0
2, 0, 3, 0
3, 4, 0, 0
*ELEMENT, TYPE=T3D2, ELSET=BARS
1, 1, 3
2, 2, 3
*NSET, NSET=HELD
1, 2
*MATERIAL, NAME=M
*ELASTIC
1000, 0.3
*SOLID SECTION, ELSET=BARS, MATERIAL=M
2
*BOUNDARY
HELD, 1, 2
NALL, 3, 3
*STEP
*STATIC
*CLOAD
3, 2, {{ -x }}
*END STEP
"""
DROP = ((4 / 3) ** 2 * 4 + (5 / 3) ** 2 * 5) / 2000  # by virtual work, for x = 1
CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
STRESS = np.array([[10.0, 4, 5], [4, 20, 6], [5, 6, -30]])


def deck(models, text=TRUSS, responses=TIP, **keys):
    models.write("job.inp", text)
    return {"backend": "calculix", "deck": "job.inp", "responses": responses, **keys}


def solve(models, model, x=1.0):
    backend = models.open(model)
    backend.check({"x": x})
    runs = models.run(backend, x=x)
    assert not runs.failures
    return {name: column[0] for name, column in runs.responses.items()}


def cube():
    """A unit cube with E = 1000 and no contraction, whose corners are moved so that its stress is x times STRESS."""
    lines = ["*NODE, NSET=NALL", *(f"{n}, {x}, {y}, {z}" for n, (x, y, z) in enumerate(CORNERS, 1))]
    lines += ["*ELEMENT, TYPE=C3D8, ELSET=ALL", "1, 1, 2, 3, 4, 5, 6, 7, 8", "*MATERIAL, NAME=M", "*ELASTIC", "1000, 0"]
    lines += ["*SOLID SECTION, ELSET=ALL, MATERIAL=M", "*STEP", "*STATIC", "*BOUNDARY"]
    for n, corner in enumerate(CORNERS, 1):
        lines += [f"{n}, {k}, {k}, {{{{ x * {u} }}}}" for k, u in enumerate(STRESS @ corner / 1000, 1)]
    return "\n".join([*lines, "*END STEP"])


def test_a_truss_matches_statics(models):
    expected = [
        ({"quantity": "uy", "node": 3}, -DROP),
        ({"quantity": "uy", "node": 3, "source": "frd"}, -DROP),
        ({"quantity": "uy", "node": "nall"}, -DROP),
        ({"quantity": "uy", "node": "NALL", "reduce": "mean"}, -DROP / 3),
        ({"quantity": "fx", "node": 1}, 4 / 3),
        ({"quantity": "fx", "node": "HELD", "reduce": "min", "source": "frd"}, -4 / 3),
        ({"quantity": "fy", "node": "HELD"}, 1),
        ({"quantity": "N", "member": 2}, 5 / 3),
        ({"quantity": "N", "member": "BARS", "reduce": "min"}, -4 / 3),
        ({"quantity": "stress", "member": 1}, -2 / 3),
        ({"quantity": "mises", "member": "BARS", "reduce": "max"}, 5 / 6),
    ]
    found = solve(models, deck(models, responses={f"r{i:02}": asked for i, (asked, _) in enumerate(expected)}))
    assert list(found.values()) == pytest.approx([value for _, value in expected], rel=1e-5)


@pytest.mark.parametrize("place", [{"member": "ALL"}, {"node": 7}], ids=["dat", "frd"])
def test_each_stress_comes_from_its_own_column(models, place):
    names = {f"s{'xyz'[i]}{'xyz'[j]}": -STRESS[i, j] for i in range(3) for j in range(i, 3)}
    names["mises"] = math.sqrt(1.5 * ((STRESS - np.trace(STRESS) / 3 * np.eye(3)) ** 2).sum())
    found = solve(models, deck(models, cube(), {name: {"quantity": name, **place} for name in names}), x=-1)
    assert found == pytest.approx(names, rel=1e-4)


@pytest.mark.parametrize("x", [1.23456789012345e-05, 1.23456789012345e-105])
def test_long_numbers_go_in_and_long_exponents_come_out(models, x):
    assert solve(models, deck(models), x)["y"] == pytest.approx(-DROP * x, rel=1e-6, abs=0)


def test_few_digits_are_declared_for_finite_differences(models):
    assert models.open(deck(models)).digits == 7
    assert models.open(deck(models, responses={"y": {"quantity": "mises", "node": 3}})).digits == 6


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("*CLOAD", "*CLAOD", "*CLAOD"),
        ("*STEP\n*", "*STEP, NLGEON\n*", "NLGEON"),
        ("*MATERIAL", "*INSTANCE, NAME=A, PART=B\n1, 0, 0\n*MATERIAL", "*INSTANCE"),
        ("{{ -x }}", "{{ -x }}\n3, 1, nan", "NaN"),
        ("1000, 0.3", "{{ -x }}, 0.3", "exit status 201: *ERROR reading *ELASTIC"),
        ("1, 2\n*M", "1, 2" + ", 2" * 15 + "\n*M", "more than 16 entries"),
        ("HELD, 1, 2", "1, 1, 2", "singular"),
        ("*STEP\n*STATIC", "*STEP, NLGEOM, INC=2\n*STATIC, DIRECT\n0.25, 1", "increments"),
        ("*STATIC", "*STATIC\n*NODE FILE, FREQUENCY=0\nU\n*CLOAD, OPP=NEW", "OPP=NEW"),
        ("{{ -x }}", "{{ (-x * 1.23456789012345e-05) | string }}", "would read only"),
    ],
)
def test_a_run_that_went_wrong_is_a_failure(models, old, new, said):
    runs = models.run(models.open(deck(models, TRUSS.replace(old, new))), x=1)
    assert said in runs.failures[0]
    assert np.isnan(runs.responses["y"][0])


def wrapper(models, body):
    models.write("ccx.sh", f'#!/bin/sh\ntest "$1" = -v && exec ccx -v\n{body}\n').chmod(0o755)
    return "./ccx.sh"


def test_a_missing_input_file_is_a_failure_although_ccx_exits_with_zero(models):
    model = deck(models, executable=wrapper(models, "exec ccx -i elsewhere"))
    assert "cannot open file elsewhere.inp" in models.run(models.open(model), x=1).failures[0]


def test_an_aborted_step_is_not_read_as_its_last_increment(models):
    text = TRUSS.replace("*STEP\n*STATIC", "*STEP, NLGEOM, INC=2\n*STATIC, DIRECT\n0.5, 2")
    model = deck(models, text, executable=wrapper(models, 'ccx "$@" > /dev/null; echo Job finished'))
    assert "stopped at time 1 of step 1, before time 2" in models.run(models.open(model), x=1).failures[0]


def test_the_end_of_the_last_step_is_read(models):
    first = TRUSS.replace("*STEP\n*STATIC", "*STEP, NAME=Step-1, NLGEOM\n*STATIC\n0.5, 2")
    text = first + "*STEP\n*STATIC\n0.1, 0.25\n*CLOAD\n3, 2, {{ -x / 100 }}\n*END STEP\n"
    assert solve(models, deck(models, text))["y"] == pytest.approx(-DROP / 100, rel=1e-3)


def test_a_harmless_warning_can_be_allowed(models):
    text = TRUSS.replace("*MATERIAL", "*COLOUR, RED\n*MATERIAL")
    assert "allow_warnings" in models.run(models.open(deck(models, text)), x=1).failures[0]
    assert solve(models, deck(models, text, allow_warnings=["*Colour"]))["y"] == pytest.approx(-DROP)
    assert models.run(
        models.open(deck(models, text.replace("*CLOAD", "*CLAOD"), allow_warnings=["*COLOUR"])), x=1
    ).failures


def test_one_thread_is_used_whatever_the_environment_says(models, monkeypatch):
    for name in ("OMP_NUM_THREADS", "CCX_NPROC_RESULTS", "CCX_NPROC_EQUATION_SOLVER"):
        monkeypatch.setenv(name, "2")
    models.run(models.open(deck(models, TRUSS.replace("*CLOAD", "*CLAOD"))), x=1)
    log = next(models.kept.glob("*/betaband.log")).read_text()
    assert "up to 1 cpu" in log and "up to 2 cpu" not in log


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_deck_saved_on_windows(models, encoding):
    text = TRUSS.lower().replace("\n", "\r\n") + "** Träger"
    assert solve(models, deck(models, text.encode(encoding)))["y"] == pytest.approx(-DROP)


def test_included_files_are_filled_in_and_fingerprinted(models):
    mesh, _, step = TRUSS.partition("*STEP")
    models.write("parts/mesh.inp", mesh.replace("1000, 0.3", "*INCLUDE, INPUT=steel.inp"))
    models.write("parts/Step 1.inp", f"*STEP{step}")
    model = deck(models, '*include, input=parts\\mesh.inp\n*INCLUDE,INPUT="parts/Step 1.inp"\n** *INCLUDE, INPUT=no')
    seen = set()
    for modulus in (1000, 2000):
        models.write("parts/steel.inp", f"{modulus}, 0.3")
        assert solve(models, model)["y"] == pytest.approx(-DROP * 1000 / modulus, rel=1e-6)
        seen.add(fingerprint(models.open(model)))
    assert len(seen) == 2


def test_the_solvers_version_is_in_the_fingerprint_and_its_path_is_not(models):
    own = fingerprint(models.open(deck(models)))
    assert fingerprint(models.open(deck(models, executable=wrapper(models, "")))) == own
    models.write("ccx.sh", "#!/bin/sh\necho This is Version 0.1; exit 201")
    assert fingerprint(models.open(deck(models, executable="./ccx.sh"))) != own


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        (TRUSS.replace("*STEP\n*STATIC", "").replace("*END STEP", ""), {}, "needs a *STEP"),
        (TRUSS.replace("*END STEP", ""), {}, "*END STEP"),
        (TRUSS.replace("*STATIC", "*BUCKLE\n1"), {}, "uy needs a static or dynamic step"),
        (TRUSS.replace("1000,", "-1.23456789012345e-05,"), {}, "job.inp, line 12: CalculiX would read only"),
        (TRUSS.replace("3, 2, {{", "9, 2, {{").replace("*ELEM", "9, 1, 1\n*ELEM"), {}, "would drop its load"),
        ("** x\n*INCLUDE, INPUT=none.inp\n" + TRUSS, {}, "line 2: the included file 'none.inp' was not found"),
        (f"*INCLUDE, INPUT={'9' * 5000}\n" + TRUSS, {}, "was not found"),
        ("*INCLUDE, INPUT=job.inp\n" + TRUSS, {}, "includes itself"),
        (TRUSS, {"executable": "no-such-ccx"}, "was not found"),
        (TRUSS, {"executable": "true"}, "gave no version"),
        (TRUSS, {"responses": {"y": {"quantity": "uy", "node": 4}}}, "no node 4"),
        (TRUSS, {"responses": {"y": {"quantity": "uy", "node": "HLED"}}}, "Did you mean 'HELD'"),
        (TRUSS, {"responses": {"y": {"quantity": "uy", "member": 1}}}, "belongs to a node"),
        (TRUSS, {"responses": {"y": {"quantity": "uy", "node": 3, "step": 2}}}, "no step 2 that gives uy. Choose 1"),
        (TRUSS, {"responses": {"y": {"quantity": "uy", "node": 3, "time": 2}}}, "ends at time 1"),
        (TRUSS, {"responses": {"y": {"quantity": "uy", "node": 3, "time": "all", "reduce": "none"}}}, "DIRECT"),
        (TRUSS, {"responses": {"y": {"quantity": "peeq", "member": 1}}}, "a material that yields"),
        (TRUSS, {"responses": {"y": {"quantity": "My", "member": 1}}}, "no beam"),
        (TRUSS, {"responses": {"y": {"quantity": "frequency", "node": 1}}}, "belongs to a whole step"),
        (TRUSS.replace("*STATIC", "*BUCKLE\n1"), {"responses": {"y": SECOND_MODE}}, "finds 1 mode"),
        (TRUSS.replace("*CLOAD", "*CLOAD, AMPLITUDE=A"), {"responses": {"y": {"quantity": "limit_factor"}}}, "evenly"),
        (cube(), {"responses": {"y": {"quantity": "N", "member": 1}}}, "element 1 is no bar or beam"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_wrong_model_is_refused_before_any_run(models, text, keys, said):
    assert said in models.refusal(deck(models, text, **keys))


def test_a_mangled_deck_is_accepted_or_refused(models, mangle):
    models.write("part.inp", "** empty")
    asked = {"a": {"quantity": "N", "member": 1}, "b": {"quantity": "fy", "node": "HELD"}}
    for content in mangle(f"*INCLUDE, INPUT=part.inp\n{TRUSS}".encode(), 150):
        with suppress(InputError):
            backend = models.open(deck(models, content, asked, timeout=2))
            backend.check({"x": 1.0})
            runs = models.run(backend, x=1)
            assert np.isfinite(runs.responses["a"][0]) != bool(runs.failures)


@pytest.mark.parametrize("name", ["betaband.dat", "betaband.frd", "betaband.json"])
def test_kept_results_that_are_cut_short_never_give_another_value(models, name):
    asked = {"a": {"quantity": "N", "member": 2}, "b": {"quantity": "mises", "node": 1}}
    backend = models.open(deck(models, responses=asked))
    (output,) = models.run(backend, x=1).outputs.values()
    for end in np.linspace(0, len(output[name]), 60, dtype=int):
        with suppress(RunFailed, NotKept):
            found = backend.reread({"x": 1.0}, output | {name: output[name][:end]}, ["a", "b"])
            assert [found["a"], found["b"].values.max()] == pytest.approx([5 / 3, 2 / 3], rel=1e-4), f"cut at {end}"
    assert found


def test_mangled_results_are_read_or_refused(models, mangle):
    asked = {"a": {"quantity": "mises", "member": 1, "reduce": "mean"}, "b": {"quantity": "mises", "node": 1}}
    backend = models.open(deck(models, responses=asked))
    (output,) = models.run(backend, x=1).outputs.values()
    for name in ("betaband.dat", "betaband.frd"):
        for content in mangle(output[name], 150):
            with suppress(RunFailed, NotKept):
                assert np.isfinite(backend.reread({"x": 1.0}, output | {name: content}, ["a"])["a"])
                backend.reread({"x": 1.0}, output | {name: content}, ["b"])
    for content in mangle(b" *WARNING reading *STEP. Card image:\n *STEP\n\n 1 2 1U 4 0.5E+00 0.5E+00 0.1E+00\n", 500):
        with suppress(RunFailed):
            assert len(read_log(text := content.decode("latin-1")).complaint) <= 500
            assert all(each.step >= 0 for each in read_increments(text))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("*NODE,", "*PREPRINT, ECHO=NO\n*PART, NAME=P\n*\n*NODE,"),
        ("*NSET, NSET=HELD\n1, 2", "*NSET, NSET=HELD, INTERNAL, GENERATE\n1, 2, 1\n*END PART"),
        ("*BOUNDARY", "*MATERIAL, NAME=UNUSED\n*DENSITY\n1\n*BOUNDARY"),
        ("*STEP\n*STATIC", "*STEP, NLGEOM, NAME=One\n*STATIC"),
        ("*END STEP", "*NODE PRINT, NSET=NOPE\nU\n*OUTPUT, FIELD, VARIABLE=PRESELECT\n*END STEP"),
    ],
)
def test_a_harmless_warning_does_not_alarm(models, old, new):
    backend = models.open(deck(models, TRUSS.replace(old, new)))
    runs = models.run(backend, x=1e-3)
    assert runs.responses["y"] == pytest.approx([-DROP / 1000], rel=1e-4)
    assert not backend.review(runs.outputs.values())


def test_a_warning_that_may_do_harm_goes_with_the_result(models):
    text = TRUSS.replace("*CLOAD", "*DLOAD\nBARS, GRAV, 10, 0, -1, 0\n*CLOAD")
    text = text.replace("*MATERIAL", "*MATERIAL, NAME=SPARE\n*ELASTIC\n1, 0\n*DENSITY\n1\n*MATERIAL")
    backend = models.open(deck(models, text))
    (notice,) = backend.review(models.run(backend, x=[1, 2]).outputs.values())
    assert "no density was assigned to material M" in notice.message
    backend = models.open(deck(models, text, allow_warnings=["no density"]))
    assert not backend.review(models.run(backend, x=1).outputs.values())


def test_the_truss_example_gives_what_the_built_in_solver_gives(project):
    flags = ["--set", "A2=6.6", "--set", "P1=470.123456789"]
    own = project.responses(ROOT / "config/studies/six_bar_truss.yaml", *flags)
    assert project.responses(ROOT / "config/studies/six_bar_calculix.yaml", *flags) == pytest.approx(own, rel=1e-6)


def test_the_solid_example_matches_beam_theory(project):
    study = ROOT / "config/studies/solid_cantilever.yaml"
    found = project.responses(study, "--set", "h=110", "--set", "b=45")
    assert found["stress"] == pytest.approx(6 * 8000 * 2000 / (45 * 110**2), rel=0.005)
    assert found["deflection"] == pytest.approx(-4 * 8000 * 2000**3 / (210000 * 45 * 110**3), rel=0.005)

    # ln(fy b h^2 / (6 P L)) is normal. The 0.5% allowed on the stress is worth 7% of Pf.
    terms = [(355, 0.07, 1), (50, 0.02, 1), (100, 0.02, 2), (8000, 0.2, -1)]
    mean = sum(power * math.log(m / math.hypot(1, cov)) for m, cov, power in terms) - math.log(6 * 2000)
    spread = math.sqrt(sum(power**2 * math.log1p(cov**2) for _, cov, power in terms))
    assert project.row(project.run(study))["pf"] == pytest.approx(ndtr(-mean / spread), rel=0.12)
