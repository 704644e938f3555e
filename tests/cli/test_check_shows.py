"""What `betaband check` says of the files that it read."""

import subprocess
import sys

from betaband.cli import main


def test_check_shows_what_it_read(project, capsys):
    project.write("cores.csv", "id,fc\nA,31.2\nB,35.8\nC,28.9\nD,33.5\n")
    project.write("grid.csv", "x,y\n0,1\n2,1\n4,7\n")
    field = {"correlation_length": 9, "points": "grid.csv"}
    variables = {
        "fc": {"distribution": "lognormal", "data": {"file": "cores.csv"}},
        "f": {"distribution": "normal", "mean": 0, "std": 1, "field": field},
    }
    study = project.write("study.yaml", {"variables": variables, "limit_states": {"g": "fc - max(f)"}})
    assert main(["check", str(study)]) == 0
    said = capsys.readouterr().out
    assert "4 test results (mean 32.35, std 2.97) from 28.9 to 35.8" in said
    assert "The 3 points of f have x from 0 to 4 (mean 2), y from 1 to 7 (mean 3)." in said


def test_check_ends_quietly_when_nobody_reads_on(project):
    variables = {"u": {"distribution": "normal", "mean": 0, "std": 1}}
    study = project.write("study.yaml", {"variables": variables, "limit_states": {"g": "3 - u"}})
    command = [sys.executable, "-m", "betaband", "check", study]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
