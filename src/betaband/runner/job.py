"""What every job does round its stage: find the frozen study, and report how it ended."""

import os
import signal
import sys
from functools import cached_property, partial
from pathlib import Path
from pkgutil import resolve_name
from types import FrameType
from typing import TYPE_CHECKING, NoReturn

from betaband.errors import CACHE_MARK, AnalysisError, BetabandError
from betaband.runner.allocation import prepare_ranks
from betaband.runner.lock import end_with_run
from betaband.runner.plan import COPIES, FROZEN, Plan
from betaband.runner.progress import Reporter

if TYPE_CHECKING:
    from betaband.evaluation.evaluator import Evaluator
    from betaband.setup.setup import Setup

_LARGE_BLOCK = 30 << 20  # bytes, just within the 32 MiB up to which glibc adapts


class Job:
    """Paths in a job are relative to the study's output folder, which is its working directory."""

    def __init__(self, stage: str, *arguments: str, cores: int = 1) -> None:
        self.cores = cores
        self.plan = Plan.load(FROZEN)
        self.reporter = Reporter(Path(), stage, *arguments)

    @cached_property
    def setup(self) -> "Setup":
        return frozen_setup(self.plan, Path())

    @cached_property
    def evaluator(self) -> "Evaluator":
        from betaband.backends.base import fingerprint
        from betaband.evaluation.coarse import TwoLevelEvaluator
        from betaband.evaluation.evaluator import Evaluator
        from betaband.store.blocks import point_keys

        # An installed solver is not frozen. The machines of a cluster may each have their own build of it.
        if not self.plan.remote and fingerprint(self.setup.backend) != self.plan.fingerprint:
            raise AnalysisError("The solver was changed during the study. Finished runs are kept. Run it again.")
        return (partial(TwoLevelEvaluator, self.setup.coarse) if self.setup.coarse else Evaluator)(
            self.setup.backend,
            Path(self.plan.cache),
            self.setup.study.execution,
            on_failure=self.setup.problem().on_failure,
            remote=self.plan.remote,
            on_start=self.reporter.starting,
            on_runs=lambda runs: self.reporter.ran(len(runs), len(runs.failures), point_keys(runs.points)),
        )

    @property
    def notices(self) -> list[str]:
        return [notice.message for notice in self.evaluator.notices] if "evaluator" in vars(self) else []


def frozen_setup(plan: Plan, out: Path) -> "Setup":
    """The study as it was when its run into `out` started."""
    from betaband.setup.setup import Setup
    from betaband.store.steps import STEPS
    from betaband.study.document import Document
    from betaband.study.files import Files
    from betaband.study.load import parse_study

    study = parse_study(Document.from_text(plan.text, Path(plan.path)))
    setup = Setup(study, Files(plan.files, (out / COPIES).absolute()))
    if setup.model and setup.backend.steps:
        setup.backend.steps.root = Path(plan.cache, STEPS)
    return setup


def run_job(entry: str, cores: int) -> None:
    """Run the stage "module:function". The command line is the output folder, then the stage's own arguments."""
    keep_freed_memory()
    os.chdir(sys.argv[1])
    signal.signal(signal.SIGTERM, _stop)
    end_with_run(Path())
    job, error, cause = Job(entry.partition(":")[2], *sys.argv[2:], cores=max(cores, 1)), None, None
    try:
        prepare_ranks(job.plan)
        resolve_name(entry)(job, *sys.argv[2:])
    except BetabandError as failure:
        error = failure.exit_status, str(failure).replace(CACHE_MARK, job.plan.cache)
        cause = getattr(failure, "cause", None)
    except MemoryError:
        error, cause = (
            (1, "A job ran out of memory. Raise execution.mem_mb on a cluster, or use fewer --cores."),
            "memory",
        )
    except OSError as failure:
        cause = "disk"
        error = 1, f"{failure}. Finished runs are kept: put this right, and run the study again."
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    finally:
        job.reporter.finish(job.notices, error, cause)
    print(*job.notices, *(error or ())[1:], sep="\n", file=sys.stderr)
    sys.exit(error[0] if error else 0)


def keep_freed_memory() -> None:
    """glibc hands freed arrays back to the system, and faults them in again, until it has seen a larger one freed.

    That takes a sixth of the time of Monte Carlo. The block is never touched, and so costs no memory.
    """
    bytes(_LARGE_BLOCK)


def _stop(number: int, frame: FrameType | None) -> NoReturn:
    """Unwind, so that solvers are ended and finished runs are stored."""
    signal.signal(number, signal.SIG_IGN)
    sys.exit(128 + number)
