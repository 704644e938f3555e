"""Numbers in a deck that the `command` backend runs."""

import pytest

SPRING = """\
*NODE, NSET=NALL
1, 0, 0, 0
2, 1, 0, 0
*ELEMENT, TYPE=SPRINGA, ELSET=PART
1, 1, 2
*SPRING, ELSET=PART

{{ x }}
*BOUNDARY
1, 1, 3
2, 2, 3
*STEP
*STATIC
*CLOAD
{{ 2.0 }}, 1, {{ x / 8 }}
*NODE PRINT, NSET=NALL
U
*END STEP
"""


def model(models, text=SPRING, command=("ccx", "-i", "job")):
    models.write("job.inp", text)
    models.write("go.sh", "#!/bin/sh\nexec ccx -i job\n").chmod(0o755)
    responses = {"y": {"file": "job.dat", "regex": r"^ +2 +(\S+)"}}
    return {"backend": "command", "command": list(command), "templates": ["job.inp"], "responses": responses}


@pytest.mark.parametrize("command", [("ccx", "-i", "job"), ("./go.sh",)])
def test_numbers_fit_their_fields(ccx, models, command):
    runs = models.run(models.open(model(models, command=command)), x=[10, 2.2345678901234567e-4, 1e22])
    assert runs.responses["y"] == pytest.approx([0.125] * 3)


def test_a_number_that_would_be_cut_is_refused(ccx, models):
    assert "20 characters" in models.refusal(model(models, SPRING.replace("{{ x }}", "1.2345678901234567e-05")))


@pytest.mark.parametrize(("stiffness", "corrected"), [("x", []), ("x * 1e-9", ["y"])])
def test_cached_runs_serve_unless_their_numbers_were_cut(ccx, models, stiffness, corrected):
    (former,) = models.open(model(models, SPRING.replace("{{ x }}", f"{{{{ {stiffness} }}}}"))).former()
    assert list(former.corrected) == corrected
