import os
import sys
from itertools import count
from pathlib import Path

from betaband.errors import BetabandError, InputError
from betaband.runner.bundle import BUNDLE
from betaband.runner.plan import RESULT_OF, STARTED, is_current, pending_runs
from betaband.runner.studies import Studies, study_paths

# Otherwise these rules are a module of a larger workflow, or are included in one.
ALONE = (
    globals().get("BETABAND_ALONE") or Path(workflow.main_snakefile).parent == Path(workflow.snakefile).parent.parent
)
RESULT_FILES = ("summary.json", "results.csv", "report.html")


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


def refuse_separate_file_systems():
    settings = workflow.storage_settings
    shared = {usage.item_to_choice() for usage in settings.shared_fs_usage}
    if settings.default_storage_provider or not shared >= {"input-output", "software-deployment"}:
        raise InputError(
            "betaband needs a shared file system: all jobs use one cache, output folder and installation. "
            "Leave out --shared-fs-usage and --default-storage-provider, or run on one machine."
        )


def folder_in_host(name):
    return Path(str(rules.estimate.output[0]).replace("{study}", name)).parent


def host_makes(path, with_wildcards):
    return any(rule.is_producer(path) for rule in workflow.rules if with_wildcards or not rule.has_wildcards())


def host_outputs():
    return [str(path) for rule in workflow.rules if not rule.has_wildcards() for path in rule.output]


def find_studies():
    if workflow.is_main_process:
        refuse_separate_file_systems()
    if not ALONE:
        from betaband.runner.module import Host, ModuleStudies

        host = Host(folder_in_host, host_makes, host_outputs)
        return ModuleStudies(config, workflow.overwrite_configfiles, capacity, host)
    studies = Studies(config, capacity)
    if workflow.is_main_process:
        studies.plan_all(lambda: study_paths(config, workflow.overwrite_configfiles))
    return studies


STUDIES = or_exit(find_studies)
OUT = STUDIES.out
ENVIRONMENT = str(BUNDLE / "environment.yml")

CAPS = [execution["max_parallel"] for execution in STUDIES.executions if execution["max_parallel"]]
if CAPS and "solvers" not in workflow.global_resources:
    workflow.register_resource("solvers", min(CAPS))


wildcard_constraints:
    study=r"[^/]+" if ALONE else STUDIES.pattern,
    stage=r"[a-z]+",
    digest=r"[0-9a-f]{12}",
    folder=r"[a-z]+-[0-9a-f]{12}(/round-\d+)?",
    round=r"\d+",
    start=r"\d+",
    stop=r"\d+",


def start(*names):
    """A job on a cluster, or in an environment or container of its own, must not be forked from here."""
    is_plain = not workflow.non_local_exec and not workflow.deployment_settings.deployment_method
    STUDIES.start(names or list(STUDIES.plans), fork=is_plain)


def at(path):
    """A rule's path within the output folder."""
    return f"{OUT}{path}"


def wait_for_files(name):
    """In a larger workflow, Snakemake breaks off here until the study's files are up to date.

    A module has no `onstart`, so the study is started as soon as it can be planned, unless Snakemake only looks.
    """
    try:
        planned = STUDIES.settle(name, lambda key: checkpoints.model_files.get(study=name, digest=key))
        if planned and workflow.execution_settings and not workflow.dryrun:
            start(name)
    except BetabandError as error:
        raise WorkflowError(str(error)) from None


def start_mark(wildcards):
    """Snakemake makes a missing step only if one of its inputs is newer than the results. This one is, if they are stale."""
    if ALONE or not (mark := out_of(wildcards) / STARTED).exists() or wildcards.stage not in RESULT_OF:
        return []
    fresh = is_current(plan_of(wildcards), out_of(wildcards), wildcards.stage)
    return local(ancient(mark.as_posix()) if fresh else mark.as_posix())


def files_to_wait_for(wildcards):
    return [local(path) for path in STUDIES.waits_for(wildcards.digest)]


def plan_of(wildcards):
    if not ALONE and workflow.is_main_process:
        wait_for_files(wildcards.study)
    return STUDIES.plan(wildcards.get("study", ""))


def out_of(wildcards):
    return STUDIES.folder(wildcards.get("study", ""))


def inside(wildcards, *paths):
    """`local` keeps Snakemake from adding a module's prefix a second time."""
    return [local((out_of(wildcards) / path).as_posix()) for path in paths]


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


def first_probe(plan):
    return [plan.folder("probe", 0) / "proposal.json"] if "probe" in plan.digests else []


def targets(wildcards):
    """These files are asked for by name: Snakemake would not miss one that is only a step on the way."""
    return [
        (STUDIES.folder(name) / path).as_posix()
        for name, plan in STUDIES.plans.items()
        for path in (*RESULT_FILES, plan.part("estimate"), plan.part("report"), *first_probe(plan))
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
    """A round is asked for only once the one before it is known. So no round hangs from the rule of another, and the
    graph of jobs stays shallow however many there are."""
    plan, stage, last = plan_of(wildcards), wildcards.stage, int(wildcards.round) - 1
    if last >= 0:
        folder = plan.folder(stage, last)
        return inside(wildcards, *plan.batches(folder, pending_runs(out_of(wildcards) / folder / "proposal.json")))
    return first_runs(wildcards) if stage == "learn" else trained(wildcards)


def last_proposal(wildcards, stage):
    for number in count():
        if not pending_runs(Path(asked := proposal(wildcards, stage, number))):
            return asked


def training_runs(wildcards):
    return last_proposal(wildcards, "learn") if "learn" in plan_of(wildcards).digests else first_runs(wildcards)


def evidence(wildcards):
    return last_proposal(wildcards, "probe") if "probe" in plan_of(wildcards).digests else trained(wildcards)
