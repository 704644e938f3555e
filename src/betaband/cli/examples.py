"""The shipped studies, and copying one out."""

import re
from pathlib import Path

from betaband.backends.calculix.starter import REUSE
from betaband.errors import InputError, suggest
from betaband.runner.bundle import BUNDLE
from betaband.study.field_checks import spatial_fields
from betaband.study.load import load_study
from betaband.study.types import Study

STUDIES, MODELS = BUNDLE / "config" / "studies", BUNDLE / "fe_models"


def titles() -> dict[str, str]:
    return {path.stem: load_study(path).title for path in sorted(STUDIES.glob("*.yaml"))}


def copy_example(name: str, folder: Path) -> list[Path]:
    """Write the study, then its model files below fe_models/. Nothing is written if that would change a file."""
    known = {path.stem: path for path in sorted(STUDIES.glob("*.yaml"))}
    if (source := known.get(name.removesuffix(".yaml"))) is None:
        raise InputError(f"There is no example '{name}'. {suggest(name, known)}")
    text = source.read_text(encoding="utf-8").replace("../../fe_models/", "fe_models/")
    contents = {folder / source.name: (text + REUSE * _has_default_rounds(load_study(source))).encode()}
    contents |= {folder / "fe_models" / path.relative_to(MODELS): path.read_bytes() for path in _named_files(text)}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} exists and differs from the example. Move it, or start in another folder.")
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return list(contents)


def _has_default_rounds(study: Study) -> bool:
    """A quick model that reads a field is simulated itself, unless `adaptive` is given."""
    return bool(study.model) and not (study.sampling or study.surrogate or study.adaptive or spatial_fields(study))


def _named_files(text: str) -> list[Path]:
    """The model files that the text names, and those that they name. Opening the model would need its solver."""
    found, texts = [], [text]
    models = sorted(path for path in MODELS.rglob("*") if path.is_file())
    for each in texts:
        for path in models:
            if path not in found and re.search(rf"(?<![\w.-]){re.escape(path.name)}\b", each):
                found.append(path)
                texts.append(path.read_text(encoding="latin-1"))
    return found
