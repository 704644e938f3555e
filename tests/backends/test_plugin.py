import os
import shutil
import sys
from pathlib import Path

import pytest

STUDY = {
    "variables": {"P": {"distribution": "normal", "mean": 10, "std": 2}},
    "model": {"backend": "spring", "stiffness": 4, "load": "P"},
    "limit_states": {"g": "3.5 - stretch"},
    "surrogate": "none",
    "reliability": "form",
}


def test_an_installed_package_adds_a_backend(project, monkeypatch):
    assert "unknown backend 'spring'" in project.refusal(STUDY)
    shutil.copytree(Path(__file__).with_name("plugin"), project.folder / "source")
    flags = ["--no-build-isolation", "--no-index", "--no-deps", "--target", "site"]
    done = project.command(sys.executable, "-m", "pip", "install", *flags, "./source")
    assert done.returncode == 0, done.stderr
    monkeypatch.setenv("PYTHONPATH", str(project.folder / "site"), prepend=os.pathsep)

    assert project.row(project.run(STUDY))["beta_lower"] == pytest.approx((3.5 * 4 - 10) / 2, rel=1e-4)
    assert "Did you mean 'stiffness'" in project.refusal(STUDY | {"model": {"backend": "spring", "stifness": 4}})
