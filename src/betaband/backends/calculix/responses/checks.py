"""Whether a deck can give what a study asks of it: what is refused before any run, and what earns a warning."""

from betaband.backends.calculix.deck.cards import is_whole, named
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.mesh import CONTINUA, EVERYTHING
from betaband.backends.calculix.deck.steps import Step
from betaband.backends.calculix.mechanics import section_forces, stresses
from betaband.backends.calculix.responses.options import EIGENVALUES, OF_STEPS, DeckResponse
from betaband.backends.calculix.responses.quantities import ForceReader, MaterialReader, Reader, reader_for
from betaband.backends.calculix.solving import buckling
from betaband.columns import Notice
from betaband.errors import suggest
from betaband.study.options import Misfit

_NEEDS = {
    "temperature": "temperatures",
    "peeq": "a mechanical step and a material that yields or creeps",
    "contact_pressure": "a mechanical step and a *CONTACT PAIR",
    "frequency": "a *FREQUENCY step",
    "buckling_factor": "a *BUCKLE step",
    "limit_factor": "a *STATIC step",
}
_ONE_POINT = ("S4R", "B31R")


def gives(deck: Deck, step: Step, quantity: str) -> bool:
    if quantity in OF_STEPS:
        kinds = {"frequency": step.kind == "frequency", "buckling_factor": step.kind == "buckling"}
        return kinds.get(quantity, step.procedure.name == "STATIC")
    if quantity == "temperature":
        return step.has_states and deck.has_temperatures
    return step.mechanical and {"peeq": deck.may_yield, "contact_pressure": deck.has_contact}.get(quantity, True)


def step_of(response: DeckResponse, deck: Deck) -> Step:
    """Raises Misfit."""
    giving = [step for step in deck.steps if gives(deck, step, response.quantity)]
    if not giving:
        need = _NEEDS.get(response.quantity, "a static or dynamic step")
        has = ", ".join(dict.fromkeys(step.title for step in deck.steps))
        raise Misfit(["quantity"], f"{response.quantity} needs {need}. The deck has {has}; ask for something else.")
    chosen = [step for step in giving if response.step in (None, step.number)]
    if not chosen:
        numbers = ", ".join(str(step.number) for step in giving)
        raise Misfit(
            ["step"], f"the deck has no step {response.step} that gives {response.quantity}. Choose {numbers}."
        )
    return chosen[-1]


def check_response(response: DeckResponse, deck: Deck) -> None:
    """Raises Misfit. CalculiX would print zeros for much that it does not have."""
    step = step_of(response, deck)
    if response.quantity in EIGENVALUES:
        if (response.mode or 1) > step.modes and not named(step.cards, "SELECTCYCLICSYMMETRYMODES"):
            raise Misfit(["mode"], f"step {step.number} finds {step.modes} mode(s). Ask for more under {step.title}.")
    elif response.quantity == "limit_factor":
        loads = named(step.cards, "CLOAD", "DLOAD", "DSLOAD", "BOUNDARY", "TEMPERATURE")
        if not step.ramped or any("AMPLITUDE" in card.parameters for card in loads):
            message = f"limit_factor needs loads that grow evenly over step {step.number}. Remove their AMPLITUDE."
            raise Misfit(["quantity"], message)
    else:
        _check_time(response, step)
        _check_places(reader_for(response, deck, step))


def _check_time(response: DeckResponse, step: Step) -> None:
    if isinstance(response.time, float) and response.time > step.period * (1 + 1e-9):
        raise Misfit(["time"], f"step {step.number} ends at time {step.period:g}. Count the time from its start.")
    if response.time == "all" and response.reduce == "none" and not (step.fixed_increments or step.time_points):
        remedy = f"Put DIRECT on {step.title}, or reduce over them."
        raise Misfit(["reduce"], f"the increments of step {step.number} differ from run to run. {remedy}")


def _check_places(reader: Reader) -> None:
    response, deck = reader.response, reader.deck
    key, entity, target = "member" if response.node is None else "node", response.entity, response.target
    spans = {name: each[entity] for name, each in deck.mesh.instances.items()} if is_whole(target) else {}
    if owners := [name for name, span in spans.items() if span.offset and span.low <= int(target) <= span.high]:
        remedy = f"Put the instance before it, as in {owners[0]}.{target}, or name a set."
        raise Misfit([key], f"the deck has several instances, each with numbers of its own. {remedy}")
    if not len(reader.members):
        known = [*deck.mesh.sets[entity], EVERYTHING]
        if is_whole(target):
            raise Misfit([key], f"the deck has no {entity} {target}. Check the number.")
        if target in known:
            raise Misfit([key], f"the set '{target}' holds no {entity} of the deck. Choose another.")
        raise Misfit([key], f"the deck has no {entity} set '{target}'. {suggest(target, known)}")
    if (
        entity == "node"
        and response.quantity != "temperature"
        and len(deck.loose(reader.members)) == len(reader.members)
    ):
        raise Misfit([key], f"node {reader.members[0]} belongs to no element, so it never moves. Choose another.")
    if isinstance(reader, ForceReader):
        wrong = [block for block in reader.blocks() if block.family not in ("bar", "beam")] if key == "member" else []
        if not (reader.bars or reader.beams) or (wrong and target != EVERYTHING):
            kinds = {"stress": "bar", "N": "bar or beam"}.get(response.quantity, "beam")
            which = f"element {wrong[0].numbers[0]} is" if wrong else f"{key} {target} has"
            raise Misfit(["quantity"], f"{which} no {kinds}. Ask for mises or a component of stress.")
        if response.quantity in section_forces.NAMES[3:] and any(block.type == "B31R" for block in reader.beams):
            raise Misfit(["quantity"], "a B31R beam has one integration point, which shows no moment. Use B32R.")
    if isinstance(reader, MaterialReader) and not reader.blocks(*CONTINUA):
        kinds = ", ".join(block.type for block in reader.blocks()) or "no"
        raise Misfit(
            [key], f"{key} {target} has {kinds} elements, whose {response.quantity} cannot be read. Choose another."
        )


def response_cautions(name: str, response: DeckResponse, deck: Deck) -> list[Notice]:
    step, notices = step_of(response, deck), []
    if response.quantity == "buckling_factor" and (reason := buckling.why_unscalable(deck, step)):
        message = (
            f"The loads of step {step.number} cannot be scaled, because {reason}. CalculiX then passes over buckling "
            f"factors below about 0.5, so '{name}' may belong to a higher mode. Keep those loads well below buckling."
        )
        notices.append(Notice("buckling_not_scaled", message, invalidates=True))
    if response.time == "all" and step.time_points:
        message = (
            f"The deck writes step {step.number} only at its *TIME POINTS {step.time_points}, so '{name}' misses any "
            "peak between them. Remove TIME POINTS from its output cards to read every increment."
        )
        notices.append(Notice("time_points", message))
    if response.quantity in stresses.MEASURES and response.at != "integration_points":
        blocks = reader_for(response, deck, step).blocks("shell", "beam")
        if blocks and deck.named("PLASTIC"):
            message = (
                f"'{name}' is extrapolated to the surfaces of shells or beams as if they were elastic, so where they "
                "yield it can exceed the yield stress. Judge those by peeq, or say `at: integration_points`."
            )
            notices.append(Notice("extrapolated_past_yield", message))
        for block in blocks:
            if block.type in _ONE_POINT:
                message = (
                    f"{block.type} elements have one integration point, so '{name}' holds no bending stress. Use "
                    "quadratic elements (S8R, B32R), or say `at: integration_points` if nothing bends."
                )
                notices.append(Notice("no_bending_stress", message, invalidates=True))
    return notices
