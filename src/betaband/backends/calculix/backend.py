"""Runs `ccx` on a deck template. Its exit status proves little, so the log and the results are checked too."""

import re
import subprocess
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from pydantic import Field

from betaband.backends.base import Backend, Context
from betaband.backends.calculix import output
from betaband.backends.calculix.deck import Deck, label
from betaband.backends.calculix.responses import DeckResponse
from betaband.backends.calculix.source import Source
from betaband.backends.external.failures import RunFailed, last_words, one_line
from betaband.backends.programs import LOG, ProgramBackend, ProgramOptions, find_program
from betaband.errors import InputError
from betaband.study.options import Misfit

REVISION = 1
_JOB = "betaband"
_WATCHED = "BETABAND"
_SINGULAR = 1e3  # displacement over the size of the model; round-off lets a mechanism move some 1e11 times too far


class Calculix(ProgramOptions):
    """A CalculiX deck with {{ variables }} in it. The requests for output are added to it."""

    deck: str = Field(description="The deck. Files that it includes are found, and may hold variables too.")
    responses: dict[str, DeckResponse] = Field(min_length=1, description="What is read for each response.")
    executable: str = Field("ccx", description="The program's name or path.")
    allow_warnings: list[str] = Field([], description="A warning of skipped input is accepted if it holds such a text.")

    def open(self, context: Context) -> Backend:
        return CalculixBackend(self, context)


class CalculixBackend(ProgramBackend):
    def __init__(self, options: Calculix, context: Context) -> None:
        super().__init__(options, context)
        self._context, self._allowed = context, options.allow_warnings
        self._source = Source(context.path(options.deck, ["deck"]), context)
        self._program = str(find_program(options.executable, context, ["executable"]))
        self.inputs = context.inputs(self._source.names, ["deck"])
        self.responses = context.responses(options.responses)
        self._asked = {name: options.responses[name] for name in self.responses}
        self.digits = 6 if any(response.file == "frd" for response in self._asked.values()) else 7
        reads = [
            [each.quantity, each.node is None, each.target, each.reduce, each.file] for each in self._asked.values()
        ]
        files = [self._source.digests, self.places.digests]
        self.identity = ["calculix", REVISION, self._version(), files, reads, sorted(self._allowed)]

    @property
    def label(self) -> str:
        return f"calculix {self._source.path.name}"

    def check(self, nominal: dict[str, float]) -> None:
        try:
            deck = Deck(self._source.render(nominal))
        except RunFailed as failure:
            raise self._context.error(["deck"], f"{failure}. Mend the deck.") from None
        if dropped := sorted(deck.loose_nodes().intersection(map(label, deck.loaded))):
            fault = f"node {dropped[0]} is loaded but belongs to no element, so CalculiX would drop its load"
            raise InputError(f"{self._source.path}: {fault}. Move the load or connect the node.")
        for name, response in self._asked.items():
            try:
                response.check(deck)
            except Misfit as misfit:
                raise self._context.error(["responses", name, *misfit.keys], str(misfit)) from None

    def solve(self, point: dict[str, float], folder: Path, threads: int) -> Mapping[str, float]:
        deck = Deck(self._source.render(point))
        sample = deck.nodes(sample=True)
        sets = {f"{_WATCHED}{index}": response for index, response in enumerate(self._asked.values())}
        watched = "".join(f"{node}\n" for node in [*sample, *deck.loaded[:100]])
        cards = [response.cards(name) for name, response in sets.items()]
        cards.append((f"*NSET, NSET={_WATCHED}\n{watched}", f"*NODE PRINT, NSET={_WATCHED}, GLOBAL=YES\nU\n"))
        text = deck.extended(*("".join(part) for part in zip(*cards, strict=True)))
        (folder / f"{_JOB}.inp").write_text(text, encoding="utf-8")
        self.execute([self._program, "-i", _JOB], folder, threads)

        log = _text(folder / LOG)
        if said := output.complaint(log, self._allowed):
            hint = "" if said.startswith("*ERROR") else "; if that does no harm, name it under allow_warnings"
            raise RunFailed(f"CalculiX skipped part of its work: {said}{hint}")
        if "Job finished" not in log:
            raise RunFailed(f"CalculiX did not finish: {last_words(folder / LOG)}")
        time = output.final_time(_text(folder / f"{_JOB}.sta"), len(deck.steps), deck.period)
        dat = _text(folder / f"{_JOB}.dat")
        frd = _text(folder / f"{_JOB}.frd") if any(each.file == "frd" for each in sets.values()) else ""
        # The watched nodes are printed last, so finding them also shows that the blocks before them are whole.
        _refuse_singular(output.dat_field(dat, "U", _WATCHED, time), list(sample.values()))
        values = [response.value(name, deck, dat, frd, time) for name, response in sets.items()]
        return dict(zip(self._asked, values, strict=True))

    def complaint(self, log: Path) -> str:
        return output.complaint(_text(log), self._allowed) or last_words(log)

    def _version(self) -> str:
        """`ccx -v` prints it, and exits with status 201."""
        try:
            done = subprocess.run([self._program, "-v"], capture_output=True, stdin=subprocess.DEVNULL, timeout=120)
            said = one_line((done.stdout + done.stderr).decode(errors="replace"))
        except (OSError, subprocess.TimeoutExpired) as error:
            said = str(error)
        if not (version := re.search(r"Version (\S+)", said)):
            message = (
                f"'{self._program} -v' gave no version ({said[:300]}). Check that it is a working CalculiX solver."
            )
            raise self._context.error(["executable"], message)
        return version[1]


def _refuse_singular(moved: output.Field, positions: list[list[float]]) -> None:
    """CalculiX solves a singular system without a word. A model whose nodes all coincide has no size to judge by."""
    size = np.ptp(positions, axis=0).max() if positions else 0.0
    distances = np.abs(moved.values).max(axis=1)
    if size and distances.max() > _SINGULAR * size:
        raise RunFailed(
            f"the model is singular (a mechanism, or too few supports): node {moved.numbers[distances.argmax()]} "
            f"moves {distances.max():.3g} in a model of size {size:.3g}"
        )


def _text(path: Path) -> str:
    return path.read_text(encoding="latin-1") if path.exists() else ""
