"""betaband on a Windows build of Python, under Wine."""

import json
import shutil
import time
from contextlib import suppress

import psutil
import pytest
from scipy.stats import norm

U = {"distribution": "normal", "mean": 0, "std": 1}
SOLVER = """\
import os, subprocess, sys, time
x, folder = float(open("job.in").read()), sys.argv[1]
with open(os.path.join(folder, "calls"), "a") as calls:
    print(x, file=calls)
if os.path.exists(os.path.join(folder, "hang")) and len(open(calls.name).readlines()) > 2:
    subprocess.Popen([sys.executable, "-c", "import time; open(r'%s/hung', 'w'); time.sleep(600)" % folder])
    time.sleep(600)
print("y", 2 * x)
"""
KILL = """\
import psutil, sys
run = psutil.Process(int(sys.argv[1]))
for process in [run, *(each for each in run.children(recursive=True) if "evaluate.py" in str(each.cmdline()))]:
    process.kill()
"""


def test_the_main_example_gives_the_numbers_of_linux_and_takes_over_its_cache(windows):
    project, out = windows.project, windows.project.folder / "on windows"
    assert "six_bar_truss.yaml" in windows.betaband("init")
    linux = project.numbers(project.folder / "six_bar_truss.yaml", out="on linux")
    said = windows.betaband("run", ".\\six_bar_truss.yaml", "--out", windows.path(out), "--cores", "2")

    assert "Model runs: 0 new" in said and (out / "report.html").exists()
    for found, expected in zip(windows.summary(out)["results"], linux["results"], strict=True):
        assert found["pf"] == pytest.approx(expected["pf"], rel=0.05)
    assert "has finished" in windows.betaband("status", "six_bar_truss.yaml", "--out", "on linux")


def solvers(mark):
    """The solvers of a study, and what they started, as Linux sees them."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if mark in (line := " ".join(process.cmdline())) and ("solve.py" in line or "/hung" in line):
                found.append(process)
    return found


def until(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def test_an_adaptive_study_of_an_outside_program_is_killed_and_goes_on(windows):
    project, folder = windows.project, windows.project.folder
    project.write("tools/solve.py", SOLVER)
    project.write("job.in", "{{ x }}")
    hang, mark = project.write("hang", ""), windows.path(folder)
    model = {"backend": "command", "command": ["python", "solve.py", mark], "files": ["tools\\solve.py"]}
    model |= {"templates": ["job.in"]}
    study = {"variables": {"x": U}, "model": model | {"responses": {"y": {"regex": r"y (\S+)"}}}}
    study |= {"limit_states": {"g": "5 - y"}, "sampling": {"size": 6}, "adaptive": {"batch": 2}}
    project.write("study.yaml", study | {"execution": {"batch_size": 6}})
    words = ["run", "study.yaml", "--out", "out", "--until", "estimate"]

    run = windows.start("-m", "betaband", *words, "--cores", "1")
    until(lambda: (folder / "hung").exists() or run.poll() is not None)
    assert run.poll() is None, run.communicate()[0]
    assert "in use by another run" in windows.betaband(*words, status=1)
    assert len(solvers(mark)) == 2
    owner = json.loads(next(folder.glob("out/work/claims/*/owner.json")).read_text())["pid"]
    windows.python("-c", KILL, str(owner))
    run.communicate(timeout=600)
    until(lambda: not solvers(mark))

    hang.unlink()
    windows.betaband(*words, "--cores", "2")
    summary = windows.summary("out")
    assert project.calls() == summary["evaluations"]["total"] + 1 and not summary["evaluations"]["failed"]
    assert project.row(summary)["pf"] == pytest.approx(norm.sf(2.5), rel=0.1)


# conda-forge has no CalculiX for Windows, so this hands each call to the one for Linux, which Wine can start.
RELAY = """\
import os, subprocess, sys, time
name = f"relay-{{os.getpid()}}"
drive, rest = os.getcwd().replace(os.sep, "/").split(":")
line = f"cd '{prefix}/dosdevices/{{drive.lower()}}:{{rest}}' || exit; "
line += f"{ccx} {{' '.join(sys.argv[1:])}} > {{name}}.part 2>&1; "
line += f"/bin/mv {{name}}.part {{name}}"
subprocess.run(["start.exe", "/unix", "/bin/sh", "-c", line])
while not os.path.exists(name):
    time.sleep(0.05)
print(open(name).read())
os.remove(name)
"""
SESSION = """\
import betaband, json, sys
from betaband.cli import main
found = {name: betaband.solve(f"{name}.yaml", cache="cache").summary for name in sys.argv[1:]}
json.dump(found, open("found.json", "w"))
for words in ("check python.yaml", "eval python.yaml", "points table.yaml", "cache list", "init --from rod.inp"):
    assert main(words.split()) == 0, words
"""
ROD = """\
*NODE, NSET=ALL
1, 0, 0, 0
2, 1, 0, 0
*ELEMENT, TYPE=T3D2, ELSET=ROD
1, 1, 2
*MATERIAL, NAME=M
*ELASTIC
1000, 0
*SOLID SECTION, ELSET=ROD, MATERIAL=M
0.0005
*BOUNDARY
1, 1, 3
2, 2, 3
*STEP
*STATIC
*CLOAD
2, 1, {}
*END STEP
"""


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_the_other_backends_and_commands(windows):
    project = windows.project
    project.write("lib/factor.py", "K = 2")
    source = "import os, time\nfrom lib.factor import K\ndef f(p):\n    print('\\u03c3')\n"
    source += "    time.sleep(600 * (p['x'] < -3.6))\n    open(os.environ['CALLS'], 'a').write('\\n')\n"
    project.write("model.py", source + "    return {'y': K * p['x']}")
    project.write("runs.csv", "x,y\r\n" + "".join(f"{x / 2},{x}\r\n" for x in range(-9, 10)))
    project.write("bin/relay.py", RELAY.format(ccx=shutil.which("ccx"), prefix=windows.variables["WINEPREFIX"]))
    project.write("bin/ccx.bat", '@python "%~dp0relay.py" %*\r\n')
    project.write("rod.inp", ROD.format(1))
    project.write("deck.inp", ROD.format("{{ x }}"))
    windows.variables |= {"CALLS": windows.path(project.folder / "calls")}
    windows.variables["WINEPATH"] += ";" + windows.path(project.folder / "bin")
    number = {"y": {"regex": r"y (\S+)"}}
    models = {
        "formula": {"backend": "formula", "responses": {"y": "2 * x"}},
        "python": {"backend": "python", "function": "model.py:f", "responses": ["y"], "timeout": 5},
        "table": {"backend": "table", "file": "runs.csv", "responses": ["y"]},
        "shell": {"backend": "command", "command": 'echo y {{ 2 * x }} > "a b" && type "a b"', "shell": True},
        "calculix": {"backend": "calculix", "deck": "deck.inp", "responses": {"y": {"quantity": "ux", "node": 2}}},
    }
    for name, model in models.items():
        study = {"variables": {"x": U}, "model": {"responses": number} | model, "limit_states": {"g": "5 - y"}}
        design = {"sampling": {"size": 8}} if name != "table" else {}
        project.write(f"{name}.yaml", study | design | {"surrogate": "quadratic"})
    project.write("session.py", SESSION)
    windows.python("session.py", *models)

    found = json.loads((project.folder / "found.json").read_text())
    for name, summary in found.items():
        assert project.row(summary)["pf_lower"] == pytest.approx(norm.sf(2.5), rel=0.1), name
    assert [each["reason"][:19] for each in found["python"]["failed_runs"]] == ["timed out after 5 s"]
    assert (
        "8 runs planned, 8 cached" in project.call("check", project.folder / "python.yaml", "--cache", "cache").stdout
    )
