"""Geometric imperfections: the deck's nodes, moved by buckling modes or along the normals of its shells."""

import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from betaband.backends.base import Context, digest
from betaband.backends.calculix.deck.assembly import node_lines
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.mesh import Mesh, Numbers, node_table
from betaband.backends.calculix.deck.preparing import prepared
from betaband.backends.calculix.deck.source import Source
from betaband.backends.calculix.results.tables import Table
from betaband.backends.external.failures import RunFailed
from betaband.backends.external.processes import scratch_folder
from betaband.columns import Array
from betaband.errors import AnalysisError
from betaband.store.steps import StepStore
from betaband.study.expressions import Expression
from betaband.study.options import Misfit, Options
from betaband.uncertainty.field import Sites

_KEY = "imperfection"
_SHAPES = "modes-1.npz"  # the number is that of the format
_SAME_PLACE = 1e-4  # of the model's size
_TIE = 1e-4  # components this nearly equal are taken as equally great, so that round-off does not choose the sign
ModeSolver = Callable[[Deck, Path], dict[int, Table]]
"""Solves a deck in a folder, and returns the displacements of all nodes by mode."""


class Imperfection(Options):
    """Moves the nodes before each run. Give `deck` and `modes`, or `normal`, or all three."""

    deck: str | None = Field(None, description="A deck of the same mesh that ends in a *BUCKLE or *FREQUENCY step.")
    modes: dict[Annotated[int, Field(ge=1)], Expression] = Field(
        {}, description="For the number of each mode, its greatest translation."
    )
    normal: Expression | None = Field(None, description="How far each node of a shell moves along its normal.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.modes and self.deck is None:
            raise Misfit(["modes"], "name the `deck` whose buckling modes these are.")
        if not self.modes and (self.deck is not None or self.normal is None):
            raise ValueError("give `deck` with `modes`, as in modes: {1: bow}, or a random field as `normal`.")
        return self


class Imperfect:
    """`perfect` gives the model's deck at the nominal point, before it is moved."""

    def __init__(
        self, options: Imperfection, context: Context, nominal: Mapping[str, Any], perfect: Callable[[], Deck]
    ) -> None:
        self._options, self._context, self._perfect = options, context, perfect
        self._shapes: tuple[Numbers, Array] | None = None
        self.names: set[str] = set()
        self.sites: dict[str, Sites] = {}
        for number, amplitude in options.modes.items():
            self._read(amplitude, ["modes", number])
            if not amplitude.is_scalar(context.fields):
                raise self._error(["modes", number], "a mode has one amplitude, and a field many. Use a variable.")
        self._buckling = None
        if options.deck is not None:
            source = Source(context.path(options.deck, [_KEY, "deck"]), context)
            try:
                self._buckling = prepared(source.render(nominal))
            except RunFailed as failure:
                raise self._error(["deck"], f"{failure}. Mend the deck.") from None
        if options.normal is not None:
            self._read(options.normal, ["normal"])
            self._lay_fields(options.normal)
        self.modes_digest = self._buckling and digest(self._buckling.text({}))
        modes = {number: amplitude.canonical for number, amplitude in options.modes.items()}
        self.identity = [self.modes_digest, modes, options.normal and options.normal.canonical]

    def check(self) -> None:
        mesh = self._perfect().mesh
        if self._options.normal is not None:
            try:
                shell_normals(mesh)
            except RunFailed as failure:
                raise self._error(["normal"], f"{failure}.") from None
        if self._buckling is None:
            return
        step, other = self._buckling.steps[-1], self._buckling.mesh
        if step.kind not in ("buckling", "frequency"):
            raise self._error(["deck"], f"its last step is {step.title}, which has no modes. End it with *BUCKLE.")
        if (highest := max(self._options.modes)) > step.modes:
            raise self._error(
                ["modes", highest], f"the deck finds {step.modes} mode(s). Ask for more under {step.title}."
            )
        apart = np.abs(other.positions(mesh.connected) - mesh.positions(mesh.connected)).max(axis=1, initial=0.0)
        if len(odd := mesh.connected[~np.isin(mesh.connected, other.nodes) | (apart > _SAME_PLACE * mesh.size)]):
            message = f"node {odd[0]} of the model is missing here, or lies elsewhere. Give both decks the same mesh."
            raise self._error(["deck"], message)

    def describe(self) -> list[str]:
        parts = [
            f"mode {number} of {self._options.deck} by {each.text}" for number, each in self._options.modes.items()
        ]
        parts += [f"{self._options.normal.text} along the shells' normals"] if self._options.normal else []
        return [f"The nodes are moved before each run: {'; '.join(parts)}."]

    def load_modes(self, store: StepStore, fingerprint: str, solve: ModeSolver | None) -> bool:
        """Whether they are at hand. With `solve`, they are found and stored if need be."""
        if self._buckling is None or self._shapes is not None:
            return True
        folder, key = scratch_folder(), "modes"
        try:
            record = store.find(fingerprint, key) if store.root else None
            if not (record and record.restore([_SHAPES], folder)):
                if solve is None:
                    return False
                self._solve(self._buckling, solve, folder)
                if store.root:
                    store.save(fingerprint, key, folder, [_SHAPES], [_SHAPES])
            with np.load(folder / _SHAPES) as stored:
                if absent := [number for number in self._options.modes if str(number) not in stored]:
                    raise AnalysisError(
                        f"{self._options.deck} has no mode {absent[0]} that moves a node under this load. Ask it for "
                        "more modes, or name another under imperfection.modes."
                    )
                self._shapes = stored["nodes"], np.array([stored[str(number)] for number in self._options.modes])
        finally:
            shutil.rmtree(folder, ignore_errors=True)
        return True

    def applied(self, deck: Deck, point: Mapping[str, Any]) -> Deck:
        """Raises RunFailed."""
        mesh, columns = deck.mesh, {name: np.array([point[name]], dtype=float) for name in self.names}
        shifts = np.zeros_like(mesh.coordinates)
        if self._shapes is not None:
            nodes, shapes = self._shapes
            if not np.isin(mesh.connected, nodes).all():
                raise RunFailed("the deck has other nodes than at the nominal point, so the modes do not fit it")
            amplitudes = [np.ravel(each(columns))[0] for each in self._options.modes.values()]
            _, own, rows = np.intersect1d(mesh.nodes, nodes, return_indices=True)
            shifts[own] = np.tensordot(amplitudes, shapes[:, rows], 1)
        if self._options.normal is not None:
            nodes, normals = shell_normals(mesh)
            if any(len(sites) != len(nodes) for sites in self.sites.values()):
                raise RunFailed("the deck has other nodes than at the nominal point, so a field cannot be laid over it")
            shifts[np.searchsorted(mesh.nodes, nodes)] += np.ravel(self._options.normal(columns))[:, None] * normals
        if not np.isfinite(shifts).all():
            raise RunFailed("the imperfection is not a number")
        changes = {}
        for card in deck.named("NODE"):
            numbers = node_table(card)[:, 0].astype(np.int64)
            rows = np.searchsorted(mesh.nodes, numbers)
            changes[card.position] = card.head + node_lines(numbers, mesh.coordinates[rows] + shifts[rows])
        return Deck(f"\n{deck.text(changes)}")

    def _solve(self, deck: Deck, solve: ModeSolver, folder: Path) -> None:
        try:
            modes = solve(deck, folder)
        except RunFailed as failure:
            raise AnalysisError(f"{self._options.deck} gave no modes for the imperfection: {failure}.") from None
        nodes = deck.mesh.nodes
        shapes = {str(number): _scaled(table, deck) for number, table in modes.items() if table.values.any()}
        np.savez(folder / _SHAPES, nodes=nodes, **shapes)  # type: ignore[arg-type]

    def _read(self, expression: Expression, keys: list[Any]) -> None:
        if expression.names:
            self.names.update(self._context.inputs(expression.names, [_KEY, *keys]))

    def _lay_fields(self, normal: Expression) -> None:
        fields = {name: count for name, count in self._context.fields.items() if name in normal.names}
        if not fields or any(fields.values()):
            example = "w: {distribution: normal, mean: 0, std: 1, field: {correlation_length: 100}}"
            raise self._error(["normal"], f"this must read a field that has no `points` of its own, as {example}.")
        mesh = self._perfect().mesh
        if not len(nodes := mesh.nodes_of(mesh.of("shell"))):
            raise self._error(["normal"], "the deck has no shells. Use `modes` for other elements.")
        self.sites = dict.fromkeys(fields, Sites(mesh.positions(nodes), "node", list(map(str, nodes.tolist()))))

    def _error(self, keys: list[Any], message: str) -> Exception:
        return self._context.error([_KEY, *keys], message)


def _scaled(mode: Table, deck: Deck) -> Array:
    """A row for each node of the deck, with a greatest translation of 1, and positive in its greatest component."""
    shape = np.zeros_like(deck.mesh.coordinates)
    shape[np.searchsorted(deck.mesh.nodes, mode.numbers)] = mode.values
    shape[np.isin(deck.mesh.nodes, deck.fictitious)] = 0.0
    sizes = np.abs(shape.ravel())
    sign = np.sign(shape.ravel()[(sizes >= (1 - _TIE) * sizes.max()).argmax()])
    return sign * shape / np.linalg.norm(shape, axis=1).max()


def shell_normals(mesh: Mesh) -> tuple[Numbers, Array]:
    """The nodes of shells, and at each the mean of its elements' normals, which their order of nodes defines."""
    blocks = mesh.of("shell")
    nodes = mesh.nodes_of(blocks)
    sums, counts = np.zeros((len(nodes), 3)), np.zeros(len(nodes))
    for block in blocks:
        corners = mesh.positions(block.nodes[:, : 3 if block.nodes.shape[1] in (3, 6) else 4])
        normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
        rows = np.searchsorted(nodes, block.nodes).clip(max=len(nodes) - 1)
        np.add.at(sums, rows, normals[:, None])
        np.add.at(counts, rows, 1)
    sizes = np.linalg.norm(sums, axis=1)
    if len(opposed := nodes[sizes < 0.1 * counts]):
        raise RunFailed(f"the shells at node {opposed[0]} face opposite ways. Number the nodes of all in one sense")
    return nodes, sums / sizes[:, None]
