"""All that Snakemake needs to know of a study, and where each stage's files lie.

The Snakefile imports this, so it imports nothing heavy. Paths are relative to the study's output folder.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from betaband.atomic import write_json
from betaband.setup.batches import batch_edges

FORMAT = 2
DEFAULT_CACHE = Path(".betaband-cache")
RESULTS = Path("results")
WORK = Path("work")
FROZEN = WORK / "frozen.json"
COPIES = WORK / "files"
PROGRESS = WORK / "progress"
STARTED = WORK / "started"  # written anew whenever a larger workflow starts the study
RESULT_OF = {"estimate": "summary.json", "report": "report.html"}
BROKEN = WORK / "broken"  # left by a job that found the model broken


@dataclass(frozen=True)
class Plan:
    name: str
    path: str
    text: str
    """The study file as it was when the run started."""
    files: dict[str, str]
    """The digests of the model's files, by path."""
    absent: list[str]
    """The files that would be part of the model if they existed, such as a module that would hide an installed one."""
    code: str | None
    """The digest of betaband's code, if the plan holds for as long as that, `text`, `files` and `absent` do."""
    cache: str
    fingerprint: str | None
    keys: dict[str, str]
    """The cache's key for each response; empty if the study uses no cache."""
    former: dict[str, dict[str, str]]
    """The same, under each fingerprint that an earlier release gave the model."""
    parts: dict[str, Any]
    """By stage, the part of the study that it uses. A stage that the study does not need is left out."""
    runs: int
    """The size of the first design."""
    budget: int
    """The most runs that the first design and the adaptive rounds make together."""
    cost: str
    draws: bool
    """Whether the report solves the model, to draw it."""
    execution: dict[str, Any]
    modules: Sequence[str] = ()
    """Those of the backend and the methods, which its jobs will import."""
    threaded: bool = False
    """Whether the estimate can use several cores."""
    generation: int = 0
    """How often the work in the output folder has been given up, because the cache had lost its runs."""
    slots: int = 1
    """How many jobs of model runs may go side by side."""
    remote: bool = False
    """Whether jobs go to a cluster."""
    format: int = FORMAT

    @cached_property
    def digests(self) -> dict[str, str]:
        return {stage: digest([part, self.generation]) for stage, part in self.parts.items()}

    def save(self, path: Path) -> None:
        write_json(path, asdict(self))

    @staticmethod
    def load(path: Path) -> "Plan":
        return Plan(**json.loads(path.read_bytes()))

    def folder(self, stage: str, number: int | str | None = None) -> Path:
        """A stage's own folder, or that of one of its rounds."""
        folder = WORK / f"{stage}-{self.digests[stage]}"
        return folder if number is None else folder / f"round-{number}"

    def last_round(self, stage: str) -> Path:
        """The folder of the round that asked for nothing more. Rounds are followed in turn, never listed."""
        number = 0
        while pending_runs(self.folder(stage, number) / "proposal.json"):
            number += 1
        return self.folder(stage, number)

    def part(self, stage: str) -> Path:
        return self.folder(stage) / "plan.json"

    def batches(self, folder: Path, runs: int) -> list[Path]:
        """The files of the jobs that make `runs` runs. A round comes to jobs only if its runs are slow."""
        cost = self.cost if folder.parent == WORK else "costly"
        edges = batch_edges(runs, cost, self.execution, self.slots)
        return [folder / f"batch-{start}-{stop}.npz" for start, stop in pairwise(edges)]


def digest(part: Any) -> str:
    return hashlib.sha256(json.dumps(part, sort_keys=True).encode()).hexdigest()[:12]


def pending_runs(proposal: Path) -> int:
    """How many runs a round asks for; none if it was the last."""
    return int(json.loads(proposal.read_bytes())["runs"])


def is_current(plan: Plan, out: Path, stage: str) -> bool:
    """Whether the result of a stage in `RESULT_OF` is that of this plan."""
    part, result = out / plan.part(stage), out / RESULT_OF[stage]
    return part.exists() and result.exists() and result.stat().st_mtime >= part.stat().st_mtime
