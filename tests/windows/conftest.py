"""The `windows` fixture: betaband installed from its wheel for the Windows Python that .ci/install-windows sets up."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

HOME = Path(os.environ.get("BETABAND_TOOLS", "/opt/betaband-tools"), "windows")
PYTHON = HOME / "python/python.exe"


def windows_path(path):
    return "Z:" + str(path).replace("/", "\\")


class Windows:
    """Works in a folder with a space in its name."""

    path = staticmethod(windows_path)

    def __init__(self, project, installed):
        project.folder /= "my studies"
        project.folder.mkdir()
        self.project, self.started = project, []
        self.variables = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")} | {
            "WINEPREFIX": str(HOME / "prefix"),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree,mshtml=;ucrtbase=n,b",
            "WINEPATH": windows_path(PYTHON.parent),
            "PYTHONPATH": windows_path(installed),
        }

    def start(self, *words):
        """Under Wine, Python starts only if its output is a pipe."""
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        command = ["wine", PYTHON, *words]
        self.started.append(
            subprocess.Popen(command, cwd=self.project.folder, env=self.variables, errors="replace", **streams)
        )
        return self.started[-1]

    def python(self, *words, status=0):
        process = self.start(*words)
        said = process.communicate(timeout=900)[0]
        assert process.returncode == status, said
        return said

    def betaband(self, *words, status=0):
        return self.python("-m", "betaband", *words, status=status)

    def summary(self, out):
        return json.loads((self.project.folder / out / "summary.json").read_text())


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    if not PYTHON.exists():
        pytest.skip("needs Python for Windows, which .ci/install-windows sets up")
    folder, root = tmp_path_factory.mktemp("wheel"), Path(__file__).parents[2]
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=root, check=True)
    words = [HOME / "uv/bin/uv", "pip", "install", "--quiet", "--offline", "--no-deps", "--python-platform", "windows"]
    subprocess.run([*words, "--target", folder / "site packages", *folder.glob("*.whl")], check=True)
    return folder / "site packages"


@pytest.fixture
def windows(project, installed):
    # Wine's own services start with its first program, and would keep that program's pipes open.
    found = Windows(project, installed)
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(["wine", "cmd", "/c", "echo ready& set /p end="], env=found.variables, **streams) as keeper:
        keeper.stdout.readline()
        yield found
        for process in found.started:
            process.kill()
