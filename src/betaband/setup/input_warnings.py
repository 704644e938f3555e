"""What earns a warning or a hint in what the user gave: test results, the encoding of files, and needless models."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from betaband.backends.formula import Formula
from betaband.columns import Notice
from betaband.setup.fields import coarse_meshes
from betaband.study import limits
from betaband.study.code_pages import is_foreign
from betaband.study.files import absolute
from betaband.uncertainty.families.predictive import PAPERS
from betaband.uncertainty.goodness_of_fit import fit, scatter_is_contradicted
from betaband.uncertainty.marginal import Marginal

if TYPE_CHECKING:
    from betaband.setup.setup import Setup

_READ_AS_TEXT = (".yaml", ".yml", ".csv", ".tsv")  # a solver's own files pass through byte for byte


def input_warnings(setup: "Setup") -> list[Notice]:
    laws = {name: variable.nominal for name, variable in setup.inputs.variables.items()}
    laws |= {name: field.variable.nominal for name, field in setup.inputs.fields.items()}
    on_tests = [notice for name, law in laws.items() if "data" in law.lists for notice in _on_results(name, law)]
    return [*map(_on_code_page, _foreign_files(setup)), *on_tests, *coarse_meshes(setup.inputs.fields)]


def hints(setup: "Setup") -> list[str]:
    """Advice that does not bear on how far the result can be trusted."""
    study = setup.study
    asked_for = study.surrogate or study.sampling or study.adaptive
    if setup.model and isinstance(setup.model.options, Formula) and setup.surrogate is not None and not asked_for:
        return [
            "The model is a formula, and gets a surrogate that it does not need. For an answer without a surrogate's "
            "error, move the responses under `let` and remove `model`, or write surrogate: none."
        ]
    return []


def _on_results(name: str, law: Marginal) -> list[Notice]:
    notices, results = [], np.array(law.lists["data"])
    if (own := fit(law.family, results)) and own.is_bad:
        others = [other for family in PAPERS if (other := fit(family, results)) and not other.is_bad]
        best = min(others, key=lambda other: other.misfit, default=None)
        advice = f"A {best.family} law passes that test." if best else "Look for outliers, or for two populations."
        message = (
            f"A {law.family} law fits the {len(results)} test results of {name} badly: the Anderson-Darling test "
            f"rejects it at the 5% level, and Pf rests on its tail. {advice}"
        )
        notices.append(Notice("poor_fit", message))
    if scatter_is_contradicted(law):
        message = (
            f"The test results of {name} scatter more than the study says. Remove the stated scatter, or raise it."
        )
        notices.append(Notice("poor_fit", message))
    return notices


def _foreign_files(setup: "Setup") -> list[Path]:
    """A study that is one of them joins the files that a run freezes, since jobs get only its decoded text."""
    files, study = setup.files, setup.study.document.path
    is_table = setup.model is not None and setup.backend.given is not None
    paths = [path for path in map(Path, files.digests) if is_table or path.suffix.lower() in _READ_AS_TEXT]
    if not setup.study.document.text.isascii():
        was_frozen = str(absolute(study)) in files.digests
        paths += [absolute(study)] if was_frozen or (files.exists(study) and _is_foreign(study)) else []
    return [path for path in sorted(set(paths)) if _is_foreign(files.get(path))]


def _is_foreign(path: Path) -> bool:
    with path.open("rb") as file:
        content = file.read(limits.FILE_BYTES)
    whole_lines = content[: content.rfind(b"\n")] if len(content) == limits.FILE_BYTES else content
    return not content.startswith(b"PK\x03\x04") and is_foreign(whole_lines)


def _on_code_page(path: Path) -> Notice:
    message = (
        f"{path.name} is not in UTF-8, and does not look like Western European text (Windows-1252), as which it was "
        "read. Its numbers are not affected, but names and titles may be garbled. Save it as UTF-8."
    )
    return Notice("code_page", message)
