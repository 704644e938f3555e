"""Decks that a step makes, wholly or in part: a bar of unit section, cut into `n` bricks and stretched by 0.001."""

import shutil
import sys

import numpy as np
import pytest

from betaband.errors import InputError

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")

MESHER = """\
import sys
n, length = int(float(sys.argv[1])), float(sys.argv[2])
with open("mesh.inp", "w") as mesh:
    print("*NODE", file=mesh)
    for i in range(n + 1):
        for k, (y, z) in enumerate([(0, 0), (1, 0), (1, 1), (0, 1)], 1):
            print(f"{4 * i + k}, {length * i / n:.19e}, {y}, {z}", file=mesh)
    print("*ELEMENT, TYPE=C3D8, ELSET=BAR", file=mesh)
    for i in range(n):
        print(i + 1, *range(4 * i + 1, 4 * i + 9), sep=", ", file=mesh)
    print("*NSET, NSET=END" if n != 5 else "*NSET, NSET=OTHER", file=mesh)
    print(*range(4 * n + 1, 4 * n + 5), sep=", ", file=mesh)
"""
DECK = """\
*INCLUDE, INPUT=mesh.inp
*MATERIAL, NAME=M
*ELASTIC
1000., 0.
*SOLID SECTION, ELSET=BAR, MATERIAL=M
*BOUNDARY
1, 1, 3
2, 1, 3
3, 1, 3
4, 1, 3
*STEP
*STATIC
*BOUNDARY
END, 1, 1, 0.001
*END STEP
"""


@pytest.fixture
def bar(models):
    models.write("mesh.py", MESHER)
    models.write("bar.inp", DECK)
    command = [sys.executable, "-S", "mesh.py", "{{ 2 + 2 * n }}", "{{ 20 * L }}"]
    mesher = {"command": command, "files": ["mesh.py"], "makes": ["mesh.inp"]}
    return {"backend": "calculix", "deck": "bar.inp", "before": [mesher]}


@pytest.mark.parametrize("is_whole", [False, True])
def test_extremes_are_exact_and_lie_on_the_nominal_mesh(models, bar, is_whole):
    if is_whole:
        bar["before"].append({"command": ["cp", "bar.inp", "whole.inp"], "files": ["bar.inp"], "makes": ["whole.inp"]})
        bar["deck"] = "whole.inp"
    responses = {"s": {"quantity": "sxx", "member": "all"}, "u": {"quantity": "ux", "node": "all"}}
    runs = models.run(models.open(bar | {"responses": responses}, ["n", "L"]), n=[0, 0.5, 2], L=[0.5, 1, 2])
    assert runs.responses["s"] == pytest.approx([0.1, 0.05, 0.025]) and runs.responses["u"] == pytest.approx(0.001)
    assert len(runs.places["s"]) == 3 * 8 and runs.places["u"] == tuple(f"node {n}" for n in range(1, 17))
    assert all(np.isfinite(each.values).all() for each in runs.parts.values())


def test_each_mesh_is_checked(models, bar):
    model = bar | {"responses": {"y": {"quantity": "ux", "node": "END"}}}
    assert "END" in models.run(models.open(model, ["n", "L"]), n=1.5, L=1).failures[0]
    model = bar | {"responses": {"y": {"quantity": "ux", "node": "all", "reduce": "none"}}}
    assert "no fixed places" in models.run(models.open(model, ["n", "L"]), n=0, L=1).failures[0]
    with pytest.raises(InputError, match="TIP"):
        model = bar | {"responses": {"y": {"quantity": "ux", "node": "TIP"}}}
        models.open(model, ["n", "L"]).check({"n": 0.5, "L": 0.5})


def test_the_solver_has_its_environment(models, bar):
    models.write("bin/own_ccx", '#!/bin/sh\ntest "$LICENCE" = main && exec ccx "$@"\n').chmod(0o755)
    environment = {"variables": {"LICENCE": "main"}, "setup": f"PATH='{models.folder}/bin':$PATH"}
    keys = {"executable": "own_ccx", "environment": environment, "responses": {"y": {"quantity": "fx", "node": "END"}}}
    assert models.run(models.open(bar | keys, ["n", "L"]), n=0, L=1).responses["y"] == pytest.approx(0.05)
