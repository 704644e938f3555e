"""The `project` fixture: a scratch folder in which the real command is run."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parent.parent
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command that a test starts would compile the package anew

COUNTED = """\
from math import *

def evaluate(x):
    with open({log!r}, "a") as calls:
        calls.write("call\\n")
    return {{"y": (lambda {names}: {formula})(**x)}}
"""


class Project:
    root = ROOT

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, content):
        """Write text, bytes, or a dict as YAML."""
        if isinstance(content, dict):
            content = yaml.safe_dump(content, sort_keys=False)
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def command(self, *words):
        return subprocess.run([*map(str, words)], cwd=self.folder, capture_output=True, text=True, timeout=900)

    def call(self, verb, study, *flags):
        """`study` is a Path, or content for study.yaml."""
        path = study if isinstance(study, Path) else self.write("study.yaml", study).name
        return self.command("betaband", verb, path, *flags)

    def run(self, study, *flags, out="out"):
        done = self.call("run", study, "--out", out, *flags)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads((self.folder / out / "summary.json").read_text(), parse_constant=pytest.fail)

    def numbers(self, study, *flags, out="out"):
        """As `run`, for a test whose study has been reported already or elsewhere. Drawing is a quarter of a run."""
        return self.run(study, *flags, "--until", "estimate", out=out)

    def responses(self, study, *flags):
        done = self.call("eval", study, "--json", *flags)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)["responses"]

    def refusal(self, study, *flags, verb="check", status=2):
        done = self.call(verb, study, *flags)
        said = done.stdout + done.stderr
        assert done.returncode == status and "Traceback" not in said, said
        return said

    def counted_model(self, formula, inputs):
        """A Python model with the one response `y`, whose calls are counted."""
        self.write("model.py", COUNTED.format(log=str(self.folder / "calls"), names=", ".join(inputs), formula=formula))
        return {"backend": "python", "function": "model.py:evaluate", "inputs": list(inputs), "responses": ["y"]}

    def calls(self):
        """Calls of the counted model since this was last asked."""
        log = self.folder / "calls"
        count = len(log.read_text().splitlines()) if log.exists() else 0
        log.unlink(missing_ok=True)
        return count

    @staticmethod
    def row(summary, limit_state="system", design=None, alpha=None):
        wanted = (limit_state, design or {}, alpha)
        (found,) = [row for row in summary["results"] if (row["limit_state"], row["design"], row["alpha"]) == wanted]
        return found


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _unskipped((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _unskipped((yield))


def _unskipped(report):
    """CI installs every outside program, so there a skip is a fault."""
    if report.skipped and os.environ.get("BETABAND_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped, which is not allowed here: {report.longrepr}"
    return report
