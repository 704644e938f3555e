"""What is noted of a run beside its result files. It is small, so the cache can nearly always keep it."""

import json
from dataclasses import asdict, dataclass, field
from typing import Self

from betaband.backends.base import NotKept
from betaband.backends.external.failures import RunFailed

JOB = "betaband"
BUCKLING_JOB = f"{JOB}-buckling"
LIMIT_JOB = f"{JOB}-limit"
RECORD = f"{JOB}.json"
_FORMAT = 1


@dataclass
class RunRecord:
    """Lists hold an entry for each step, which is empty for a step that gave nothing of the kind."""

    every_increment: list[bool]
    """Whether the output is a history."""
    eigenvalues: list[list[tuple[int, float]]]
    """Numbers of modes, each with its frequency or buckling factor."""
    shapes: list[list[list[float]]]
    """For each of those modes, the displacements of some nodes."""
    completed: int
    """How many steps reached their end. The next one diverged."""
    share: float = 0.0
    """The share of that next step which was carried."""
    last_increment: float = 0.0
    """The share of it that was last tried, and failed."""
    doubts: list[str] = field(default_factory=list)
    """The solver's warnings that are not known to be harmless."""
    limits: list[tuple[int, float, bool]] | None = None
    """For each step that was searched for a limit point that the solver jumped across: its number, the share carried
    up to the first, and whether the search settled. Old records have none."""

    def carried(self, step: int) -> float:
        """The share of a step's load, up to its first limit point."""
        for number, share, _ in self.limits or ():
            if number == step:
                return share
        return 1.0 if step <= self.completed else self.share if step == self.completed + 1 else 0.0

    def require(self, step: int) -> None:
        """Raises RunFailed unless the step reached its end."""
        if step > self.completed:
            raise RunFailed(
                f"the analysis diverged at {self.share:.4g} of step {self.completed + 1}, "
                f"so step {step} gives nothing but limit_factor"
            )

    def dump(self) -> str:
        return json.dumps({"format": _FORMAT, **asdict(self)})

    @classmethod
    def load(cls, content: bytes | None) -> Self:
        """Raises NotKept."""
        try:
            fields = json.loads(content or b"{}")
            if fields.pop("format", None) == _FORMAT:
                return cls(**fields)
        except (ValueError, TypeError, AttributeError):
            pass
        raise NotKept("record of the run")
