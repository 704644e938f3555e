"""Open the coarse version of a study's model, and refuse one that cannot serve."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from betaband.backends import BACKENDS
from betaband.backends.base import Backend, BackendOptions, Context, fingerprint, response_keys
from betaband.backends.fields import WithFields, fields_read
from betaband.errors import suggest
from betaband.evaluation.coarse import CoarseModel
from betaband.study.document import Document
from betaband.study.files import Files
from betaband.study.options import keyword
from betaband.study.sampling import Coarse
from betaband.study.types import Study
from betaband.uncertainty.inputs import Inputs

KEYS = ("model", "coarse")


def sections(study: Study) -> tuple[dict[str, Any], Coarse | None]:
    """The keys of the fine model, and those under `coarse`."""
    given = study.model or {}
    fine = {key: value for key, value in given.items() if keyword(key, ["coarse"]) != "coarse"}
    found = [value for key, value in given.items() if key not in fine]
    if len(found) > 1:
        raise study.error(KEYS, "'coarse' is given twice. Remove one.")
    return fine, study.document.parse(Coarse, KEYS, found[0]) if found and found[0] is not None else None


@dataclass(frozen=True)
class _BelowCoarse(Document):
    """A backend places its errors below `model`. Those of a coarse one belong below `model.coarse`."""

    def _follow(self, keys: Iterable[Any]) -> tuple[Any, Any]:
        keys = tuple(keys)
        return super()._follow((*KEYS, *keys[1:]) if keys[:1] == KEYS[:1] and keys[:2] != KEYS else keys)


def open_coarse(
    declared: Study, files: Files, inputs: Inputs, fine: Backend, given: BackendOptions | None = None
) -> CoarseModel | None:
    """`given` takes the place of the study's own keys, but for `cost` and `set`."""
    section, keys = sections(declared)
    if keys is None:
        return None
    for name in keys.set:
        if name not in inputs.constants:
            remedy = suggest(name, inputs.constants) if inputs.constants else "Declare it as a number in `variables`."
            raise declared.error([*KEYS, "set", name], f"'{name}' is not a constant of the study. {remedy}")
    document = declared.document
    study = declared.model_copy(update={"variables": declared.variables | keys.set, "model": _merged(section, keys)})
    study._document = _BelowCoarse(document.path, document.data, document.lines, document.text)
    backend = (given or study.document.choose(BACKENDS, "model", study.model or {})).open(Context(study, files))
    if backend.given is not None:
        raise declared.error(KEYS, "a table cannot make the runs that the rounds ask for. Connect the coarse solver.")
    if lacking := [name for name in fine.responses if name not in backend.responses]:
        message = f"the coarse model lacks the response '{lacking[0]}'. Give it the same responses as the model."
        raise declared.error([*KEYS, "responses"], message)
    if read := fields_read(backend, inputs.fields):
        _check_fields(declared, backend, inputs, read)
        backend = WithFields(backend, inputs.fields, inputs.names)
    if unread := [name for name in keys.set if name not in backend.inputs]:
        raise declared.error([*KEYS, "set", unread[0]], f"the coarse model does not read {unread[0]}. Remove it here.")
    values = inputs.nominal() | Inputs(study).constants  # some may follow from those that are set
    held = {name: values[name] for name in backend.inputs if name in inputs.constants or name not in fine.inputs}
    if len(held) == len(backend.inputs):
        raise declared.error(KEYS, "the coarse model reads none of the model's varying inputs. Use them in it.")
    same = fingerprint(backend) == fingerprint(fine) and response_keys(backend) == response_keys(fine)
    if same and fine.identity is not None and all(inputs.constants[name] == x for name, x in keys.set.items()):
        raise declared.error(KEYS, "this is the same as the fine model. Name another file, or `set` a constant.")
    return CoarseModel(backend, keys.cost, held)


def _merged(fine: Mapping[str, Any], keys: Coarse) -> dict[str, Any]:
    own = dict(keys.model_extra or {})

    def backend(section: Mapping[str, Any]) -> Any:
        named = [value for key, value in section.items() if keyword(key, ["backend"]) == "backend"]
        return keyword(named[0], BACKENDS.built_in) if named else None

    if backend(own) not in (None, backend(fine)):
        return own
    replaced = [keyword(key, [str(each).lower() for each in fine]) for key in own]
    return {key: value for key, value in fine.items() if str(key).lower() not in replaced} | own


def _check_fields(study: Study, backend: Backend, inputs: Inputs, read: Iterable[str]) -> None:
    for name in sorted(read):
        own = backend.sites.get(name)
        if not backend.takes_fields or (own and not np.array_equal(own.points, inputs.fields[name].sites.points)):
            message = (
                f"the coarse model cannot read the field {name} at the places where the model does. Give the field "
                "`points` that both read, or give the coarse model a constant in its place."
            )
            raise study.error(KEYS, message)
