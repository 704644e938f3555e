"""The files of an output folder, as the stages and `Result.save` write them."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from betaband.analyses.fields.realisation import on_the_mesh, write_points
from betaband.analyses.rbdo.optimum import Optimize
from betaband.analyses.updating import Given
from betaband.atomic import write_bytes, write_json
from betaband.columns import Runs, single
from betaband.errors import BetabandError, InputError
from betaband.pipeline import uncached
from betaband.report.page import Material, render
from betaband.report.summary import Fields, write_results, write_runs
from betaband.report.verdict_text import governing_rows
from betaband.report.words import governing_row
from betaband.runner.freeze import OUTPUTS, discard_work
from betaband.runner.plan import FROZEN
from betaband.setup.setup import Setup
from betaband.surrogates.base import Surrogate

CRITICAL = "critical.vtu"
_DIGEST_LENGTH = 16  # hexadecimal digits of a file's SHA-256


def clear(out: Path) -> None:
    """Make room for other results. The workflow must not take those for its own, so its work there goes too."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Name a folder.")
    present = [out / name for name in OUTPUTS if (out / name).exists()]
    if present and not ((out / FROZEN).exists() or all((out / name).exists() for name in OUTPUTS[:2])):
        raise InputError(f"{present[0]} would be overwritten. Move it, or choose another folder.")
    discard_work(out)
    (out / FROZEN).unlink(missing_ok=True)
    for path in present:
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    out.mkdir(parents=True, exist_ok=True)


def write_answers(out: Path, setup: Setup, summary: Fields, runs: Runs | None) -> None:
    """The summary is written last."""
    if runs:
        write_runs(out / "runs.csv", runs)
    _export_critical(out, setup, summary)
    write_results(out / "results.csv", summary["results"])
    write_json(out / "summary.json", summary, strict=True)


def write_report(out: Path, material: Material) -> None:
    page, figures = render(material)
    shutil.rmtree(out / "figures", ignore_errors=True)
    (out / "figures").mkdir()
    for name, svg in figures.items():
        write_bytes(out / "figures" / f"{name}.svg", svg.encode())
    write_bytes(out / "report.html", page.encode())


def material(
    setup: Setup, summary: Fields, surrogate: Surrogate | None, fingerprints: list[tuple[str, str]]
) -> Material:
    design = row["design"] if (row := governing_row(summary)) else setup.study.designs()[0]
    return Material(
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
        fingerprints=fingerprints,
    )


def file_fingerprints(digests: Mapping[str, str]) -> list[tuple[str, str]]:
    return sorted((f"{Path(name).name}, SHA-256", sha[:_DIGEST_LENGTH]) for name, sha in digests.items())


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


def _export_critical(out: Path, setup: Setup, fields: Fields) -> None:
    """Put the shares of failures of the least safe governing row on the model's mesh, and the critical fields."""
    rows = [row for row in governing_rows(fields) if row.get("critical")]
    row = max(rows, key=lambda row: row["pf_upper"], default=None)
    if row is None and "critical_realisation" not in fields:
        return
    point = fields.get("critical_realisation", {}).get("point")
    by_name = on_the_mesh(setup.inputs.fields, point) if point else {}
    for label, share in row["critical"].items() if row else ():
        response, _, place = label.rpartition(": ")
        by_name.setdefault(f"critical {response}".strip(), {})[place] = share
    if by_name and "places" in setup.backend.shows:
        setup.backend.export_places(point or setup.inputs.nominal(row and row["design"]), by_name, out / CRITICAL)
    elif point:
        write_points(setup.inputs.fields, point, out / CRITICAL)
