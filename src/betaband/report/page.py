"""report.html: one file that needs no network, and in which users' text stays text."""

import base64
import platform
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from betaband import __version__
from betaband.reliability.optimize import target_probability
from betaband.report import diagnostics, drawing, plots, words
from betaband.report.summary import Fields
from betaband.study.types import SYSTEM, Study

LONG_TABLE = 60  # rows above which the page shows the system's alone
LISTED_FAILURES = 10


@dataclass(frozen=True)
class Material:
    study: Study
    summary: Fields
    held_out: diagnostics.HeldOut
    drawing: Fields | None


class _Plain(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def render(material: Material) -> tuple[str, dict[str, str]]:
    """The page, and its figures as SVG by name."""
    import jinja2

    study, summary = material.study, material.summary
    rows, worst = summary["results"], words.governing(summary["results"])
    targets = study.optimize.subject_to if study.optimize else {}
    limits = {name: target_probability(target) for name, target in targets.items()}
    candidates = (
        plots.against_design(summary, limits.get(SYSTEM)),
        plots.membership(summary),
        plots.against_width(summary),
        diagnostics.predicted_against_actual(material.held_out),
        plots.convergence(summary),
        diagnostics.failure_drivers(summary, worst),
        diagnostics.sobol_indices(summary),
        diagnostics.bound_drivers(summary),
        drawing.structure(material.drawing),
    )
    plates = [plate for plate in candidates if plate]
    shown = words.worth_showing(rows, LONG_TABLE)
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["data_url"] = lambda svg: f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    page = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).render(
        study=study,
        summary=summary,
        words=words,
        worst=worst,
        designs=len(study.designs()),
        verdict=words.verdict(summary),
        rows=shown,
        shortened=len(study.limit_states) > 1 and len(shown) < len(rows),
        limits=limits,
        plates=plates,
        failures=summary["failed_runs"][:LISTED_FAILURES],
        source=yaml.dump(
            study.document.data, Dumper=_Plain, allow_unicode=True, sort_keys=False, default_flow_style=None
        ),
        versions={"betaband": __version__, "Python": platform.python_version()}
        | {name: version(name) for name in ("Snakemake", "NumPy", "SciPy")},
    )
    return page, {plate.name: plate.svg for plate in plates}
