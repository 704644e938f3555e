"""betaband init --from: a study and a template, written from a deck that is left as it is."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from betaband.backends.calculix.deck.parameters import parametrised
from betaband.backends.calculix.deck.preparing import as_written
from betaband.backends.calculix.deck.source import joined_text
from betaband.backends.calculix.starter import study_text, suggestions
from betaband.backends.external.failures import RunFailed
from betaband.errors import BetabandError, InputError
from betaband.setup.nominal import nominal_point, run_once
from betaband.setup.setup import Setup
from betaband.study.load import load_study

_TRIAL_SECONDS = 60


def write_study(source: Path, folder: Path) -> tuple[list[Path], list[str]]:
    """The files written, the study first, and warnings. Nothing is written if that would replace a file."""
    study, template = folder / f"{source.stem}.yaml", folder / f"{source.stem}.template.inp"
    for path in (study, template):
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} exists. Move it, or start in another folder.")
    text = joined_text(source)
    if re.search(r"^(?![ \t]*\*).*\{\{", text, re.MULTILINE):
        raise InputError(f"{source} has placeholders already. Name it under model.deck of a study, as in the tutorial.")
    try:
        deck = as_written(text)
    except RunFailed as failure:
        raise InputError(f"{source}: {failure}. Give a complete CalculiX deck.") from None
    content, parameters = parametrised(deck)
    if not (offered := suggestions(deck)):
        raise InputError(f"{source}: no step gives anything that the calculix backend reads. Use backend: command.")
    if not parameters:
        remedy = "Put {{ name }} in place of the numbers that vary, as in the tutorial."
        raise InputError(f"{source}: it has no material, section or load that could be made a variable. {remedy}")
    present, warnings = _trial(study_text(source.stem, template.name, parameters, offered, {}), template.name, content)
    template.write_text(content, encoding="utf-8")
    study.write_text(study_text(source.stem, template.name, parameters, offered, present), encoding="utf-8")
    return [study, template], warnings


def _trial(study: str, name: str, template: str) -> tuple[dict[str, float], list[str]]:
    """One run, so that the first limit can be set near the present value."""
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "study.yaml")
        path.write_text(study.replace("\n  responses:", f"\n  timeout: {_TRIAL_SECONDS}\n  responses:"), "utf-8")
        Path(scratch, name).write_text(template, encoding="utf-8")
        try:
            setup = Setup(load_study(path))
            runs, _, notices = run_once(setup, nominal_point(setup, []))
        except BetabandError as error:
            reason = re.sub(rf"^{re.escape(str(path))}[^:]*: ", "", str(error))
            return {}, [f"A trial run gave no result, so the limit in the study is arbitrary. {reason}"]
    return {name: float(column[0]) for name, column in runs.responses.items()}, [each.message for each in notices]
