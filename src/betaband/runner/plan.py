"""All that Snakemake needs to know of a study, and where each stage's files lie.

The Snakefile imports this, so it imports nothing heavy. Paths are relative to the study's output folder.
"""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from betaband.atomic import write_json
from betaband.setup.batches import default_batch_size

FORMAT = 1
DEFAULT_CACHE = Path(".betaband-cache")
CACHE_MARK = "<cache>"  # for the cache's folder in the reason of a failed run: results must not depend on its place
RESULTS = Path("results")
WORK = Path("work")
FROZEN = WORK / "frozen.json"
COPIES = WORK / "files"
PROGRESS = WORK / "progress"
BROKEN = WORK / "broken"  # left by a job that found the model broken


@dataclass(frozen=True)
class Plan:
    name: str
    path: str
    text: str
    """The study file as it was when the run started."""
    files: dict[str, str]
    """The digests of the model's files, by path."""
    code: str | None
    """The state of betaband's code, if the plan holds for as long as that, `text` and `files` do."""
    cache: str
    fingerprint: str | None
    parts: dict[str, Any]
    """By stage, the part of the study that it uses."""
    digests: dict[str, str]
    """By stage, the digest of its part. A stage that the study does not need is left out."""
    runs: int
    """The size of the first design."""
    cost: str
    execution: dict[str, Any]
    format: int = FORMAT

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
        size = self.execution["batch_size"] or default_batch_size(runs, cost)
        return [folder / f"batch-{start}-{min(start + size, runs)}.npz" for start in range(0, runs, size)]


def pending_runs(proposal: Path) -> int:
    """How many runs a round asks for; none if it was the last."""
    return int(json.loads(proposal.read_bytes())["runs"])
