"""Giving a job on Slurm what `mpirun` and `srun` need to start a solver's ranks."""

import os
import re
import tempfile
from contextlib import suppress

from betaband.runner.plan import WORK, Plan

SCRATCH = WORK / "scratch"


def prepare_ranks(plan: Plan) -> None:
    if not plan.remote or "SLURM_JOB_ID" not in os.environ:
        return
    if "SLURM_JOB_NODELIST" not in os.environ:
        os.environ.update(_allocation() | dict(os.environ))
    # Since Slurm 22.05 a step does not inherit the CPUs of a task. mpirun's own step must keep all those of its node.
    if re.search(r"\bsrun\b", plan.text):
        os.environ.setdefault("SRUN_CPUS_PER_TASK", str(plan.execution["threads"]))
    if int(os.environ.get("SLURM_JOB_NUM_NODES", 1)) > 1:
        SCRATCH.mkdir(exist_ok=True)
        tempfile.tempdir = str(SCRATCH.absolute())  # ranks on other nodes must find the run's folder


def _allocation() -> dict[str, str]:
    """The variables that describe the job's nodes and tasks, from its batch script.

    Snakemake's plugin for job steps drops them but for the job's id, and Open MPI aborts on seeing that alone.
    """
    import psutil

    for parent in psutil.Process().parents():
        with suppress(psutil.Error):
            found = parent.environ()
            if found.get("SLURM_JOB_ID") == os.environ["SLURM_JOB_ID"] and "SLURM_JOB_NODELIST" in found:
                return {name: value for name, value in found.items() if name.startswith("SLURM_")}
    return {}
