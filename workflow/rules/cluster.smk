import asyncio
import time

from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

from betaband.runner.progress import Progress, job_name
from betaband.runner.resources import allowance

# Seconds for which a job that has reported its end is asked after, and the longest pause otherwise. Slurm forgets a
# job after MinJobAge, 300 s by default, and its plugin would then wait for that job for ever.
CLOSING, LONGEST_PAUSE = 30, 60


def any_study(test):
    return any(test(plan) for plan in STUDIES.plans.values())


def light_rules():
    """The rules that neither run the model nor compute much, and so stay on the login node."""
    heavy = {
        "train": lambda plan: "learn" not in plan.digests,
        "estimate": lambda plan: "probe" not in plan.digests,
        "report": lambda plan: plan.draws,
    }
    light = [rule for rule, test in heavy.items() if workflow.is_main_process and not any_study(test)]
    return ["plan", "sample", "gather", *light]


def solver_threads(wildcards):
    """A cluster gives each rank its own cores. On one machine the job takes them for all."""
    plan = plan_of(wildcards)
    return plan.execution["threads"] * (1 if plan.remote else plan.execution["ranks"])


def simulation_threads(wildcards):
    plan = plan_of(wildcards)
    if not plan.threaded or "probe" in plan.digests:
        return 1
    return plan.execution["threads"] if plan.remote else capacity()[0]


def job_resources(stage, arguments=lambda wildcards: (), solver=False):
    """A key that no study sets is left out, so that --default-resources can set it."""

    def allowed(key):
        def value(wildcards, attempt):
            name = job_name(stage, *arguments(wildcards))
            return allowance(plan_of(wildcards), out_of(wildcards), name, attempt)[key]

        return value

    optional = {
        "slurm_partition": lambda plan: plan.execution["partition"],
        "slurm_account": lambda plan: plan.execution["account"],
    }
    if solver:
        optional["tasks"] = lambda plan: plan.execution["ranks"] if plan.execution["ranks"] > 1 else None
        optional["mpi"] = lambda plan: "srun" if plan.execution["ranks"] > 1 else None
    return {key: allowed(key) for key in ("mem_mb", "runtime")} | {
        key: (lambda get: lambda wildcards: get(plan_of(wildcards)))(get)
        for key, get in optional.items()
        if any_study(get) or not workflow.is_main_process
    }


def batch_arguments(wildcards):
    return f"work/{wildcards.folder}", wildcards.start, wildcards.stop


def round_arguments(wildcards):
    return wildcards.stage, wildcards.round


def ask_when_jobs_end():
    """Cut the executor's pause short when a job reports its end.

    The Slurm plugin lengthens its pause by 10 s at every query, and no setting stops that. It spares the scheduler, but
    leaves a finished round unseen for as long as it ran. This keeps both: few queries, and those at the right time.
    """
    reports, noticed = [Progress(STUDIES.folder(name)) for name in STUDIES.plans], {}

    def closing():
        ended = [job for report in reports for job in report.refresh().jobs if job["ended"]]
        remote = [job for job in ended if job["stage"] not in light_rules()]
        return [time.monotonic() - noticed.setdefault((job["job"], job["started"]), time.monotonic()) for job in remote]

    async def sleep(executor):
        start, pause = time.monotonic(), min(executor.next_seconds_between_status_checks, LONGEST_PAUSE)
        while (waited := time.monotonic() - start) < pause:
            since = min(closing(), default=CLOSING)
            if since < CLOSING and waited > 1 + since / 3:
                return
            await asyncio.sleep(0.5)

    RemoteExecutor.sleep = sleep
