"""What a deck holds and what can be asked of it, for someone who has not looked inside."""

from collections.abc import Callable

from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.mesh import CONTINUA, Block, Entity, Numbers
from betaband.backends.calculix.mechanics import section_forces, stresses
from betaband.backends.calculix.responses.checks import gives
from betaband.backends.calculix.responses.options import OF_NODES, OF_STEPS

_DESCRIBED_SETS = 40
_NAMED_SETS = 200


def describe_deck(name: str, deck: Deck) -> list[str]:
    mesh = deck.mesh
    kinds = ", ".join(f"{len(block.numbers):,} {block.type}" for block in mesh.blocks)
    lines = [f"{name} has {len(mesh.nodes):,} nodes, and these elements: {kinds or 'none'}."]
    for instance, spans in list(mesh.instances.items())[:_DESCRIBED_SETS]:
        if (nodes := spans["node"]).offset or spans["element"].offset:
            lines.append(
                f"Results add {nodes.offset:,} to the numbers of the nodes of {instance}, and "
                f"{spans['element'].offset:,} to those of its elements. Ask for one as in {instance}.{nodes.low}."
            )
    quantities = [*OF_NODES, *_of_elements(mesh.blocks), *OF_STEPS]
    for step in deck.steps:
        given = [quantity for quantity in quantities if gives(deck, step, quantity)]
        extent = f" to time {step.period:g}" if step.has_states else f" for {step.modes} mode(s)" if given else ""
        lines.append(
            f"Step {step.number}, {step.title}{extent}, gives: {' '.join(given) or 'nothing that can be read'}"
        )
    return lines + _sets(deck, "node", "node", _node_set) + _sets(deck, "member", "element", _element_set)


def _sets(deck: Deck, key: str, entity: Entity, describe: Callable[[Deck, str], str]) -> list[str]:
    names = list(deck.mesh.sets[entity])
    lines = [f"Sets for `{key}`, besides `all` and any {entity}'s number:{'' if names else ' none'}"]
    lines += [f"  {name}: {describe(deck, name)}" for name in names[:_DESCRIBED_SETS]]
    if rest := names[_DESCRIBED_SETS:]:
        lines.append(f"  and {len(rest):,} more: {', '.join(rest[:_NAMED_SETS])}{' ...' * (len(rest) > _NAMED_SETS)}")
    return lines


def _node_set(deck: Deck, name: str) -> str:
    nodes = deck.mesh.members("node", name)
    held = [axis for at, axis in enumerate("xyz") if _within(nodes, deck.held(deck.steps[-1], at))]
    notes = [f"held along {' '.join(held)}"] * bool(held) + ["loaded"] * _within(nodes, deck.loaded)
    return ", ".join([f"{len(nodes):,} node(s)", *notes])


def _element_set(deck: Deck, name: str) -> str:
    blocks = deck.mesh.of(among=deck.mesh.members("element", name))
    kinds = ", ".join(f"{len(block.numbers):,} {block.type}" for block in blocks)
    quantities = [each for each in _of_elements(blocks) if any(gives(deck, step, each) for step in deck.steps)]
    return f"{kinds or 'empty'}{'; gives ' * bool(quantities)}{' '.join(quantities)}"


def _of_elements(blocks: list[Block]) -> list[str]:
    families = {block.family for block in blocks}
    return [
        *(*stresses.MEASURES, "peeq") * bool(families.intersection(CONTINUA)),
        *(section_forces.NAMES if "beam" in families else ("N",) * ("bar" in families)),
        *("stress",) * ("bar" in families),
    ]


def _within(nodes: Numbers, others: Numbers) -> bool:
    return 0 < len(nodes) <= len(others) and set(nodes.tolist()) <= set(others.tolist())
