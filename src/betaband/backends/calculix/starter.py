"""A first study for a deck: which numbers vary, what is read, and what counts as failure. All are to be edited."""

import json
from collections.abc import Mapping
from typing import NamedTuple

from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.mesh import CONTINUA
from betaband.backends.calculix.deck.parameters import Parameter, Role
from betaband.backends.calculix.responses.checks import gives

# The law and coefficient of variation that a role starts with. They are placeholders of a usual size.
_SCATTER: dict[Role, tuple[str, float]] = {
    "load": ("normal", 0.1),
    "stiffness": ("lognormal", 0.05),
    "strength": ("lognormal", 0.07),
    "size": ("lognormal", 0.02),
    "property": ("lognormal", 0.02),
}
_MOST_RANDOM = 6
# A first limit lies this far from the present value: about three of the standard deviations that the scatter gives.
_MARGIN = 1.35
REUSE = "adaptive: {reuse: true}  # after a change to this study, start from the runs that are already made\n"


class Suggestion(NamedTuple):
    name: str
    keys: str
    """Those of the response, in YAML."""
    fails_above: bool


def suggestions(deck: Deck) -> list[Suggestion]:
    """The first is the main response. The others are tried too, and offered in comments."""

    def given(quantity: str) -> bool:
        return any(gives(deck, step, quantity) for step in deck.steps)

    last = [step for step in deck.steps if step.mechanical][-1:]
    history = ", time: all" if last and last[0].kind == "dynamic" else ""
    offered = {
        "buckling_factor": Suggestion("buckling", "quantity: buckling_factor", False),
        "u": Suggestion("deflection", f"quantity: u, node: all{history}", True),
        "frequency": Suggestion("frequency", "quantity: frequency, mode: 1", False),
        "temperature": Suggestion("hottest", "quantity: temperature, node: all, reduce: max", True),
    }
    if deck.mesh.of(*CONTINUA) and not any(block.type in ("S4R", "B31R") for block in deck.mesh.blocks):
        offered["mises"] = Suggestion("stress", "quantity: mises, member: all", True)
    found = [each for quantity, each in offered.items() if given(quantity)]
    if deck.steps[-1].kind == "frequency":
        found.sort(key=lambda each: each.name != "frequency")
    return found


def study_text(
    title: str, template: str, parameters: list[Parameter], offered: list[Suggestion], present: Mapping[str, float]
) -> str:
    """`present` holds the responses of the deck as it is, if it could be run."""
    roles = list(_SCATTER)
    ranked = sorted(parameters, key=lambda each: roles.index(each.role))
    firsts = [next(each for each in ranked if each.role == role) for role in {each.role: 0 for each in ranked}]
    chosen = [each for each in dict.fromkeys([*firsts, *ranked]) if each.role != "property"] or ranked[:1]
    lines = [
        "# Each variable has the value that the deck had. The scatter and the limit are placeholders: give your own.",
        f"title: {json.dumps(title, ensure_ascii=False)}",
        "variables:",
    ]
    for each in parameters:
        law, cov = _SCATTER[each.role]
        random = f"{{distribution: {law}, mean: {each.value!r}, cov: {cov}}}"
        origin = "".join(filter(str.isprintable, each.origin))
        lines.append(f"  {each.name}: {random if each in chosen[:_MOST_RANDOM] else repr(each.value)}  # {origin}")
    lines += ["model:", "  backend: calculix", f"  deck: {json.dumps(template, ensure_ascii=False)}", "  responses:"]
    main = next((each for each in offered if present.get(each.name)), offered[0])
    lines += [f"    {'# ' * bool(present and each != main)}{each.name}: {{{each.keys}}}" for each in offered]
    value = present.get(main.name) or 1.0
    limit = value + abs(value) * (_MARGIN - 1 if main.fails_above else 1 / _MARGIN - 1)
    margin = f"{limit:.3g} - {main.name}" if main.fails_above else f"{main.name} - {limit:.3g}"
    now = f"  # {main.name} is now {present[main.name]:.6g}" if main.name in present else ""
    return "\n".join([*lines, "limit_states:", f"  too_{'high' if main.fails_above else 'low'}: {margin}{now}", REUSE])
