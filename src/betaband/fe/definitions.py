"""The names that a model file may read: the study's variables, and the steps of its own and of the study's `let`."""

from collections.abc import Collection, Mapping
from typing import Any

from betaband.fe.formulas import written_in
from betaband.fe.schema import ModelFile
from betaband.study.definitions import written_out
from betaband.study.document import Document
from betaband.study.expressions import RESERVED, Expression
from betaband.study.options import Misfit, Options


def with_steps(
    document: Document, variables: Collection[str], of_study: Mapping[str, Expression]
) -> tuple[ModelFile, dict[str, Expression]]:
    """The file's keys in terms of the variables alone, and all the steps that it may read, likewise."""
    keys, known = document.parse(ModelFile), frozenset(variables)
    usable = {name: step for name, step in of_study.items() if step.names <= known}
    for name in keys.let:
        if not name.isidentifier() or name in RESERVED:
            remedy = "Use letters, digits and _, starting with a letter."
            raise document.error(["let", name], f"'{name}' cannot stand in an expression. {remedy}")
        if name in known or name in usable:
            kind = "a variable" if name in known else "a step"
            raise document.error(["let", name], f"'{name}' is {kind} of the study too. Rename one of them.")
    readable = known.union(usable, keys.let)

    def replaced(value: Any, place: tuple[Any, ...], steps: Mapping[str, Expression]) -> Any:
        if isinstance(value, Expression):
            if value.names <= known:
                return value
            for name in sorted((value.names - readable) & of_study.keys()):
                message = f"the study's step '{name}' reads a response, so the model cannot read it. Use its variables."
                raise document.error(place, message)
            if not value.names <= readable:
                remedy = "The names are the study's variables and the steps of `let`."
                raise document.error(place, f"{value.unknown([*variables, *usable, *keys.let])} {remedy}")
            try:
                return written_in(value, steps)
            except ValueError as error:
                raise document.error(place, str(error)) from None
        if isinstance(value, Options):
            fields = type(value).model_fields
            given = ((key, part) for key, part in vars(value).items() if part is not None)
            found = {key: replaced(part, (*place, fields[key].alias or key), steps) for key, part in given}
            return value.model_copy(update=found) if steps else value
        if isinstance(value, dict):
            return {k: replaced(part, (*place, k), steps) for k, part in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(replaced(part, (*place, number), steps) for number, part in enumerate(value))
        return value

    replaced(keys.let, ("let",), {})
    try:
        steps = written_out(usable | keys.let)
    except Misfit as misfit:
        raise document.error(["let", *misfit.keys], str(misfit)) from None
    return replaced(keys, (), steps), steps
