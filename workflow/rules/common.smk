import os
import sys
import threading
from itertools import count
from pathlib import Path

from betaband.errors import BetabandError
from betaband.runner.bundle import BUNDLE
from betaband.runner.plan import pending_runs
from betaband.runner.studies import Studies


def or_exit(action):
    """Show betaband's own errors as they are, without a traceback."""
    try:
        return action()
    except BetabandError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(error.exit_status)


def capacity():
    """The cores, and the most jobs at once if they go to a cluster."""
    jobs = (workflow.resource_settings.nodes or sys.maxsize) if workflow.non_local_exec else None
    return workflow.resource_settings.cores or 1, jobs


STUDIES = or_exit(lambda: Studies(config, workflow.overwrite_configfiles, capacity, main=workflow.is_main_process))
OUT = STUDIES.out
ENVIRONMENT = str(BUNDLE / "environment.yml")

# Each round hangs from the one before it, and Snakemake walks that chain by recursion.
sys.setrecursionlimit(max(sys.getrecursionlimit(), 20_000))

CAPS = [plan.execution["max_parallel"] for plan in STUDIES.plans.values() if plan.execution["max_parallel"]]
if CAPS and "solvers" not in workflow.global_resources:
    workflow.register_resource("solvers", min(CAPS))


wildcard_constraints:
    study=r"[^/]+",
    stage=r"[a-z]+",
    digest=r"[0-9a-f]{12}",
    folder=r"[a-z]+-[0-9a-f]{12}(/round-\d+)?",
    round=r"\d+",
    start=r"\d+",
    stop=r"\d+",


def start():
    """A job on a cluster, or in an environment or container of its own, must not be forked from here."""
    is_plain = not workflow.non_local_exec and not workflow.deployment_settings.deployment_method
    or_exit(lambda: STUDIES.start(fork=is_plain))


def cancel_timers():
    """Snakemake's scheduler leaves timers behind, for which Python would wait a second before it ends."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def at(path):
    """A rule's path within the output folder."""
    return f"{OUT}{path}"


def plan_of(wildcards):
    return STUDIES.plan(wildcards.get("study", ""))


def out_of(wildcards):
    return STUDIES.folder(wildcards.get("study", ""))


def inside(wildcards, *paths):
    return [str(out_of(wildcards) / path) for path in paths]


def command(stage):
    """A parameter that takes `input` counts as derived, so Snakemake reruns nothing when the installation moves."""
    return lambda wildcards, input: [sys.executable, str(BUNDLE / "scripts" / f"{stage}.py"), str(out_of(wildcards))]


def digest_of(stage):
    return lambda wildcards: plan_of(wildcards).digests[stage]


def part_of(stage):
    return lambda wildcards: inside(wildcards, plan_of(wildcards).part(stage))


def solvers(wildcards):
    """What a job takes of the cap on simultaneous runs."""
    return int(plan_of(wildcards).execution["max_parallel"] is not None)


def targets(wildcards):
    """The plan files are asked for by name: Snakemake would not miss one that is only a step on the way."""
    return [
        str(STUDIES.folder(name) / path)
        for name, plan in STUDIES.plans.items()
        for path in ("summary.json", "results.csv", "report.html", plan.part("estimate"), plan.part("report"))
    ]


def first_batches(wildcards):
    plan = plan_of(wildcards)
    return inside(wildcards, *plan.batches(plan.folder("sample"), plan.runs))


def first_runs(wildcards):
    return inside(wildcards, plan_of(wildcards).folder("sample") / "runs.npz")


def trained(wildcards):
    plan = plan_of(wildcards)
    return inside(wildcards, plan.folder("train") / "training.json") if "train" in plan.digests else []


def proposal(wildcards, stage, number):
    """The proposal of a round. Until that has run, Snakemake breaks off here and asks again later."""
    study = {"study": wildcards.study} if OUT else {}
    digest = plan_of(wildcards).digests[stage]
    return checkpoints.propose.get(**study, stage=stage, digest=digest, round=number).output.proposal


def before_round(wildcards):
    plan, stage, last = plan_of(wildcards), wildcards.stage, int(wildcards.round) - 1
    if last >= 0:
        asked = proposal(wildcards, stage, last)
        return [asked, *inside(wildcards, *plan.batches(plan.folder(stage, last), pending_runs(Path(asked))))]
    return first_runs(wildcards) if stage == "learn" else trained(wildcards)


def last_proposal(wildcards, stage):
    for number in count():
        if not pending_runs(Path(asked := proposal(wildcards, stage, number))):
            return asked


def training_runs(wildcards):
    return last_proposal(wildcards, "learn") if "learn" in plan_of(wildcards).digests else first_runs(wildcards)


def evidence(wildcards):
    return last_proposal(wildcards, "probe") if "probe" in plan_of(wildcards).digests else trained(wildcards)
