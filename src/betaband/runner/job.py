"""What every job does round its stage: find the frozen study, keep to one thread, and report how it ended."""

import os
import signal
import sys
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from types import FrameType
from typing import TYPE_CHECKING, NoReturn

from betaband.errors import BetabandError
from betaband.runner.lock import end_with_run
from betaband.runner.plan import CACHE_MARK, COPIES, FROZEN, Plan
from betaband.runner.progress import Reporter

if TYPE_CHECKING:
    from betaband.learning.rounds import Learner
    from betaband.runner.evaluator import Evaluator
    from betaband.setup.setup import Setup

_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Job:
    """Paths in a job are relative to the study's output folder, which is its working directory."""

    def __init__(self, stage: str, *arguments: str) -> None:
        self.plan = Plan.load(FROZEN)
        self.reporter = Reporter(Path(), stage, *arguments)

    @cached_property
    def setup(self) -> "Setup":
        from betaband.setup.setup import Setup
        from betaband.study.document import Document
        from betaband.study.files import Files
        from betaband.study.load import parse_study

        study = parse_study(Document.from_text(self.plan.text, Path(self.plan.path)))
        return Setup(study, Files(self.plan.files, COPIES.absolute()))

    @cached_property
    def evaluator(self) -> "Evaluator":
        from betaband.runner.evaluator import Evaluator
        from betaband.store.blocks import point_keys

        return Evaluator(
            self.setup.backend,
            Path(self.plan.cache),
            self.setup.study.execution,
            on_failure=self.setup.problem().on_failure,
            remote=self.plan.remote,
            on_start=self.reporter.starting,
            on_runs=lambda runs: self.reporter.ran(len(runs), len(runs.failures), point_keys(runs.points)),
        )

    @cached_property
    def learner(self) -> "Learner":
        return self.setup.learner()

    @property
    def notices(self) -> list[str]:
        return [notice.message for notice in self.evaluator.notices] if "evaluator" in vars(self) else []


def run_job(entry: str) -> None:
    """Run the stage "module:function". The command line is the output folder, then the stage's own arguments.

    The stage is imported here, since NumPy reads the thread settings only when it is first loaded.
    """
    # Sums come out differently on more threads, and results must not depend on the machine.
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    os.chdir(sys.argv[1])
    signal.signal(signal.SIGTERM, _stop)
    end_with_run(Path())
    job, error, cause = Job(entry.partition(":")[2], *sys.argv[2:]), None, None
    try:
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


def _stop(number: int, frame: FrameType | None) -> NoReturn:
    """Unwind, so that solvers are ended and finished runs are stored."""
    signal.signal(number, signal.SIG_IGN)
    sys.exit(128 + number)
