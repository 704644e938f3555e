"""VTU files for ParaView: the results of a run, or values by place on the deck's own mesh."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from betaband.atomic import replacing
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.mesh import CONTINUA, EXPANDED, Block, Mesh, Numbers, union
from betaband.backends.calculix.mechanics import stresses
from betaband.backends.calculix.results.expansion import offspring
from betaband.backends.calculix.results.frd import BUCKLING, Frd
from betaband.backends.calculix.results.record import BUCKLING_JOB
from betaband.backends.calculix.results.results import Results
from betaband.backends.calculix.results.tables import rows_of
from betaband.backends.calculix.solving.requests import Request
from betaband.columns import Array
from betaband.errors import InputError

# By the .frd file's code, meshio's type and the nodes that it takes. meshio cannot write a wedge of 15 nodes.
_CELLS = {
    1: ("hexahedron", 8),
    2: ("wedge", 6),
    3: ("tetra", 4),
    4: ("hexahedron20", 20),
    5: ("wedge", 6),
    6: ("tetra10", 10),
    7: ("triangle", 3),
    8: ("triangle6", 6),
    9: ("quad", 4),
    10: ("quad8", 8),
    11: ("line", 2),
    12: ("line", 2),
}
_SOLID_CODES = {8: 1, 6: 2, 4: 3, 20: 4, 15: 5, 10: 6}
_FLAT_CODES = {3: 7, 6: 8, 4: 9, 8: 10}
_NAMES = {"U": "displacement", "PEEQ": "peeq", "NT": "temperature", "CSTR": "contact_pressure"}
_VTK_TENSOR = [0, 1, 2, 3, 5, 4]
_Cells = list[tuple[str, Numbers, Numbers]]  # the type, the elements and their nodes


def ask(requests: Mapping[int, Request], deck: Deck) -> None:
    """Every field at the end of each step, and the shapes of modes."""
    for step in deck.steps:
        request = requests[step.number]
        request.geometry = True
        if step.mechanical or step.kind in ("frequency", "buckling"):
            request.extrapolated.add("U")
        if step.mechanical:
            request.extrapolated.update(["S", *["PEEQ"] * deck.may_yield, *["CSTR"] * deck.has_contact])
            if not deck.mesh.of(*CONTINUA):
                request.add("U", deck.mesh.nodes)
        if step.has_states and deck.has_temperatures:
            request.extrapolated.add("NT")


def write_results(results: Results, path: Path) -> None:
    """On the expanded mesh. Each field is that at the end of the last step which has it."""
    frd = results.frd
    if not frd.cells:
        return _write_displacements(results, path)
    fields: dict[str, Array] = {}
    for step in results.deck.steps[: results.record.completed]:
        if not step.has_states:
            fields |= _mode_shapes(results, step.number, buckling=step.kind == "buckling")
            continue
        for name, title in _NAMES.items():
            if frd.count(step.number, name):
                values = frd.whole_field(step.number, name, -1)
                fields[title] = values if name == "U" else values[:, 0]
        if frd.count(step.number, "S"):
            stress = np.nan_to_num(frd.whole_field(step.number, "S", -1))
            fields["stress"] = stress[:, _VTK_TENSOR]
            fields |= {name: stresses.measure(name, stress) for name in ("mises", *stresses.PRINCIPAL)}
    cells = [(_CELLS[code][0], each.numbers, each.nodes[:, : _CELLS[code][1]]) for code, each in frd.cells.items()]
    nodes, elements = _own_numbers(results)
    own = {"element": [np.array([elements.get(n, n) for n in numbers.tolist()]) for _, numbers, _ in cells]}
    _write(path, frd.nodes, frd.positions(frd.nodes), cells, fields | {"node": nodes}, own)


def _own_numbers(results: Results) -> tuple[Numbers, dict[int, int]]:
    """For each node of the .frd file, the deck's node that it was made from; and for each layer, its shell."""
    deck, frd = results.deck, results.frd
    nodes, drawn = frd.nodes.copy(), union(each.numbers for each in frd.cells.values())
    layered, counts = deck.layered
    for solids in results.solids(deck.mesh.of(*EXPANDED, among=union([drawn, layered]))):
        for own, columns in zip(solids.block.nodes.T, offspring(solids.block), strict=True):
            nodes[np.searchsorted(frd.nodes, solids.nodes[:, columns])] = own[:, None]
    return nodes, dict(enumerate(np.repeat(layered, counts).tolist(), int(deck.mesh.elements[-1]) + 1))


def write_places(deck: Deck, fields: Mapping[str, Mapping[str, float]], path: Path) -> None:
    """The values of all places at a node are added up there, and those at integration points in their element.

    A place may have the name of its response before it, as in "stress: node 7 top".
    """
    mesh = deck.mesh
    at_nodes = {name: _totals(values, "node", mesh.nodes) for name, values in fields.items()}
    cells = _own_cells(mesh)
    in_cells = {name: [_totals(values, "element", cell[1]) for cell in cells] for name, values in fields.items()}
    in_cells = {name: values for name, values in in_cells.items() if any(each.any() for each in values)}
    at_nodes = {name: values for name, values in at_nodes.items() if values.any() or name not in in_cells}
    _write(path, mesh.nodes, mesh.coordinates, cells, at_nodes, in_cells)


def _write_displacements(results: Results, path: Path) -> None:
    """For a model of springs to the ground or of user elements, which the .frd file leaves out."""
    mesh, fields = results.deck.mesh, {}
    for step in results.deck.steps[: results.record.completed]:
        if step.mechanical:
            fields["displacement"] = results.at_nodes(results.states(step)[-1], "U", mesh.nodes)
    _write(path, mesh.nodes, mesh.coordinates, _own_cells(mesh), fields, {})


def _mode_shapes(results: Results, step: int, *, buckling: bool) -> dict[str, Array]:
    """Those of buckling are of the last such step, and come from its own job if it took one."""
    modes, frd, key = results.record.eigenvalues[step - 1], results.frd, BUCKLING if buckling else step
    if buckling and any(later.kind == "buckling" for later in results.deck.steps[step:]):
        return {}
    if buckling and (again := results.folder / f"{BUCKLING_JOB}.frd").exists():
        frd = Frd(again)
    if frd.count(key, "U") < len(modes):
        return {}
    title = "buckling_mode" if buckling else "mode"
    return {f"{title}_{mode}": frd.whole_field(key, "U", at) for at, (mode, _) in enumerate(modes, -len(modes))}


def _own_cells(mesh: Mesh) -> _Cells:
    """The open ends of a network have the node 0, and are left out."""
    blocks = [block.take(np.asarray(np.isin(block.nodes, mesh.nodes).all(axis=1))) for block in mesh.blocks]
    return [cell for block in blocks if len(block.numbers) for cell in _cells_of(block)]


def _cells_of(block: Block) -> _Cells:
    count = block.nodes.shape[1]
    if block.family in ("solid", "shell", "plane"):
        kind, used = _CELLS[(_SOLID_CODES if block.family == "solid" else _FLAT_CODES)[count]]
        return [(kind, block.numbers, block.nodes[:, :used])]
    if count == 1:
        return [("vertex", block.numbers, block.nodes)]
    return [("line", block.numbers, block.nodes[:, first : first + 2]) for first in range(count - 1)]


def _totals(values: Mapping[str, float], entity: str, numbers: Numbers) -> Array:
    totals: dict[int, float] = {}
    for place, value in values.items():
        if match := re.match(rf"(?:\w+: )?{entity} (\d+)", place):
            totals[int(match[1])] = totals.get(int(match[1]), 0.0) + value
    return np.array([totals.get(number, 0.0) for number in numbers.tolist()])


def _write(
    path: Path,
    nodes: Numbers,
    positions: Array,
    cells: _Cells,
    at_nodes: Mapping[str, Array | Numbers],
    in_cells: Mapping[str, list[Array]],
) -> None:
    import meshio

    mesh = meshio.Mesh(
        positions,
        [(kind, rows_of(nodes, own, "position of node")) for kind, _, own in cells],
        point_data={"node": nodes, **at_nodes},
        cell_data={"element": [numbers for _, numbers, _ in cells], **in_cells},
    )
    try:
        with replacing(path) as draft:
            meshio.write(draft, mesh, file_format="vtu")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
