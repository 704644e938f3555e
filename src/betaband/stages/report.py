"""The report stage: the page and its figures."""

import shutil
from pathlib import Path

from betaband.analyses.rbdo.optimum import Optimize
from betaband.atomic import write_bytes
from betaband.errors import BetabandError
from betaband.report.page import Material, render
from betaband.report.summary import read_summary
from betaband.runner.job import Job
from betaband.setup.setup import Setup
from betaband.surrogates.storage import load


def report(job: Job) -> None:
    setup, summary = job.setup, read_summary(Path("summary.json"))
    surrogate = load(job.plan.folder("train") / "surrogate.json") if "train" in job.plan.digests else None
    optimize = next((each for each in setup.analyses if isinstance(each, Optimize)), None)
    material = Material(setup.study, optimize, summary, surrogate.held_out if surrogate else {}, _drawing(setup))
    page, figures = render(material)
    shutil.rmtree("figures", ignore_errors=True)
    Path("figures").mkdir()
    for name, svg in figures.items():
        write_bytes(Path("figures", f"{name}.svg"), svg.encode())
    write_bytes(Path("report.html"), page.encode())


def _drawing(setup: Setup) -> dict[str, object] | None:
    """The structure at the nominal point, if the backend can draw it and it stands there."""
    draw = getattr(setup.backend, "drawing", None) if setup.model else None
    try:
        return dict(draw(setup.inputs.nominal())) if draw else None
    except BetabandError:
        return None
