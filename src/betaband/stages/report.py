"""The report stage: the page and its figures."""

import shutil
from pathlib import Path

from betaband.analyses.rbdo.optimum import Optimize
from betaband.analyses.updating import Given
from betaband.atomic import write_bytes
from betaband.columns import single
from betaband.errors import BetabandError
from betaband.pipeline import uncached
from betaband.report.page import Material, render
from betaband.report.summary import read_summary
from betaband.report.words import governing_row
from betaband.runner.job import Job
from betaband.runner.plan import Plan
from betaband.setup.setup import Setup
from betaband.surrogates.base import Surrogate
from betaband.surrogates.storage import load

_DIGEST_LENGTH = 16  # hexadecimal digits of a file's SHA-256


def report(job: Job) -> None:
    setup, summary = job.setup, read_summary(Path("summary.json"))
    surrogate = load(job.plan.folder("train") / "surrogate.json") if "train" in job.plan.digests else None
    design = row["design"] if (row := governing_row(summary)) else setup.study.designs()[0]
    material = Material(
        study=setup.study,
        inputs=setup.inputs,
        summary=summary,
        model=setup.backend.label if setup.model else None,
        optimize=next((each for each in setup.analyses if isinstance(each, Optimize)), None),
        evidence=[str(entry) for each in setup.analyses if isinstance(each, Given) for entry in each.entries],
        margins=_nominal_margins(setup, surrogate, design),
        design=design,
        held_out=surrogate.held_out if surrogate else {},
        drawing=_drawing(setup, design),
        fingerprints=_fingerprints(job.plan),
    )
    page, figures = render(material)
    shutil.rmtree("figures", ignore_errors=True)
    Path("figures").mkdir()
    for name, svg in figures.items():
        write_bytes(Path("figures", f"{name}.svg"), svg.encode())
    write_bytes(Path("report.html"), page.encode())


def _nominal_margins(setup: Setup, surrogate: Surrogate | None, design: dict[str, float]) -> dict[str, float]:
    """Each limit state at the nominal point; none if that would take a run of a costly model."""
    problem = setup.problem().without_evidence()
    point = single(problem.inputs.nominal(design))
    if not problem.limit_states or (setup.model and surrogate is None and setup.cost != "free"):
        return {}
    if surrogate is not None:
        responses = problem.on(surrogate).model(point)
    elif setup.model:
        responses = uncached(setup, setup.model_points(point)).responses
    else:
        responses = {}
    return dict(zip(problem.limit_states, problem.margins(point, responses)[0].tolist(), strict=False))


def _drawing(setup: Setup, design: dict[str, float]) -> dict[str, object] | None:
    """The structure at the nominal point, if the backend can draw it and it stands there."""
    if setup.model is None or "drawing" not in setup.backend.shows:
        return None
    try:
        return dict(setup.backend.drawing(setup.inputs.nominal(design)))
    except BetabandError:
        return None


def _fingerprints(plan: Plan) -> list[tuple[str, str]]:
    found = [("The analysis, with betaband's code", plan.digests["estimate"])]
    found += [("The model, as the cache knows it", plan.fingerprint)] if plan.fingerprint else []
    return found + sorted((f"{Path(name).name}, SHA-256", sha[:_DIGEST_LENGTH]) for name, sha in plan.files.items())
