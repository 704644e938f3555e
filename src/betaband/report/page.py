"""report.html: one file that needs no network, and in which users' text stays text."""

import base64
import io
import platform
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from betaband import __version__
from betaband.analyses.rbdo.optimum import Optimize
from betaband.report import curves, diagnostics, drawing, errors, method, plots, tables, variables, verdict_text, words
from betaband.report.calibration_plot import before_and_after
from betaband.report.canvas import DRAWN, Plate
from betaband.report.fields import critical_fields
from betaband.report.headline import headline
from betaband.report.member_drawing import by_beta
from betaband.report.model import model_tables
from betaband.report.probability_plot import probability_plots
from betaband.report.summary import Fields
from betaband.report.table import Table
from betaband.study.fields import field_of
from betaband.study.types import Study
from betaband.uncertainty.inputs import Inputs

LONG_TABLE = 60  # rows above which the page shows the system's alone, and cuts other tables short
LISTED_FAILURES = 10


@dataclass(frozen=True)
class Material:
    study: Study
    inputs: Inputs
    summary: Fields
    model: str | None
    """The backend's label."""
    optimize: Optimize | None
    evidence: list[str]
    margins: dict[str, float]
    """Of the limit states at the nominal point of `design`, where they are known."""
    design: dict[str, float]
    held_out: diagnostics.HeldOut
    drawing: Fields | None
    fingerprints: list[tuple[str, str]]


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
    return str(yaml.serialize(root, allow_unicode=True, width=90))


def _plates(material: Material) -> list[Plate]:
    study, summary = material.study, material.summary
    limits = material.optimize.targets if material.optimize else {}
    candidates = (
        plots.against_design(summary, limits | {name: each.probability for name, each in study.targets.items()}),
        before_and_after(summary),
        curves.over_time(study, summary),
        curves.fragility(study, summary),
        plots.membership(summary),
        plots.against_width(summary),
        probability_plots(study, material.inputs),
        diagnostics.predicted_against_actual(material.held_out),
        plots.convergence(summary),
        diagnostics.failure_drivers(summary, words.governing_row(summary)),
        diagnostics.sobol_indices(summary),
        diagnostics.bound_drivers(summary),
        critical_fields(summary, material.inputs),
        drawing.structure(material.drawing),
        by_beta(material.drawing, summary),
    )
    return [plate for plate in candidates if plate]


def _tables(material: Material, units: dict[str, str]) -> list[Table]:
    """Those of the terminal, and those for which only the page has room."""
    summary = material.summary
    governing = words.at_widest(verdict_text.governing_rows(summary))
    if len(names := words.limit_states(summary["results"])) == 1:
        governing = [row | {"limit_state": names[0]} for row in governing]
    further = [tables.cut(table, LONG_TABLE) for table in (errors.budget(governing),) if table]
    of_model = [
        replace(tables.cut(table, LONG_TABLE), rest="The model file")
        for table in model_tables(material.study, material.drawing)
    ]
    return [*tables.tables(summary, LONG_TABLE, units), *further, *of_model]


def figures(material: Material) -> dict[str, Any]:
    """The page's figures as Matplotlib objects, by name."""
    drawn: dict[str, Any] = {}
    token = DRAWN.set(drawn)
    try:
        return {plate.name: drawn[plate.svg] for plate in _plates(material) if plate.svg in drawn}
    finally:
        DRAWN.reset(token)


def _reference_period(study: Study, inputs: Inputs) -> str:
    if study.reference_period:
        return study.reference_period
    if study.time is not None:
        return f"Up to {study.time.name} = {study.time.to:g}, in steps of {study.time.step:g}"
    extremes = [name for name, each in inputs.variables.items() if "maximum_of" in each.nominal.parameters]
    counts = [f"{n}: {words.number(float(inputs.marginal(n).parameters['maximum_of']))} periods" for n in extremes]
    return "Not stated; that of the loads" + (f" ({', '.join(counts)})" if counts else "")


def render(material: Material) -> tuple[str, dict[str, str]]:
    """The page, and its figures as SVG by name."""
    import jinja2

    study, summary, plates = material.study, material.summary, _plates(material)
    shown = words.worth_showing(summary["results"], LONG_TABLE)
    particulars = {"Project": study.project, "Author": study.author, "Date": study.date}
    particulars["Reference period"] = _reference_period(study, material.inputs)
    units = {field_of(name): study.described(name).unit for name in study.variables}
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["data_url"] = lambda svg: f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    page = environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).render(
        material=material,
        study=study,
        summary=summary,
        words=words,
        particulars={label: text for label, text in particulars.items() if text},
        headline=headline(summary),
        safety=verdict_text.on_target(summary),
        verdict=verdict_text.on_trust(summary),
        rows=shown,
        shortened=len(study.limit_states) > 1 and len(shown) < len(summary["results"]),
        tables={table.name: table for table in _tables(material, units)},
        variables=variables.understood(study, material.inputs),
        figures=variables.FIGURES,
        dependences=variables.dependences(study),
        method=method.paragraph(study, summary, material.model),
        plates={plate.name: plate for plate in plates},
        failures=summary["failed_runs"][:LISTED_FAILURES],
        source=_source(study),
        versions={"betaband": __version__, "Python": platform.python_version()}
        | {name: version(name) for name in ("Snakemake", "NumPy", "SciPy")},
    )
    return page, {plate.name: plate.svg for plate in plates}
