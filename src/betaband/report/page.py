"""report.html: one file that needs no network, and in which users' text stays text."""

import base64
import io
import platform
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from betaband import __version__
from betaband.analyses.rbdo.optimum import Optimize
from betaband.report import diagnostics, drawing, plots, verdict_text, words
from betaband.report.summary import Fields
from betaband.study.types import SYSTEM, Study

LONG_TABLE = 60  # rows above which the page shows the system's alone
LISTED_FAILURES = 10


@dataclass(frozen=True)
class Material:
    study: Study
    optimize: Optimize | None
    summary: Fields
    held_out: diagnostics.HeldOut
    drawing: Fields | None


class _Plain(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _source(study: Study) -> str:
    """The study without its comments, which may have changed since the run, and with one line for each entry."""
    root = _Plain(io.StringIO(), sort_keys=False).represent_data(study.document.data)
    for _, section in root.value:
        for entry in section.value if isinstance(section, yaml.CollectionNode) else ():
            if isinstance(node := entry[1] if isinstance(entry, tuple) else entry, yaml.CollectionNode):
                node.flow_style = True
    return str(yaml.serialize(root, allow_unicode=True, width=100))


def render(material: Material) -> tuple[str, dict[str, str]]:
    """The page, and its figures as SVG by name."""
    import jinja2

    study, summary = material.study, material.summary
    rows, worst = summary["results"], words.governing(summary["results"])
    limits = material.optimize.targets if material.optimize else {}
    target = study.target.probability if study.target else limits.get(SYSTEM)
    candidates = (
        plots.against_design(summary, target),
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
        optimize=material.optimize,
        summary=summary,
        words=words,
        lead=words.governing(summary["optimum"]["results"]) if "optimum" in summary else worst,
        safety=verdict_text.on_target(summary),
        designs=len(study.designs()),
        verdict=verdict_text.on_trust(summary),
        rows=shown,
        shortened=len(study.limit_states) > 1 and len(shown) < len(rows),
        limits=limits,
        plates=plates,
        failures=summary["failed_runs"][:LISTED_FAILURES],
        source=_source(study),
        versions={"betaband": __version__, "Python": platform.python_version()}
        | {name: version(name) for name in ("Snakemake", "NumPy", "SciPy")},
    )
    return page, {plate.name: plate.svg for plate in plates}
