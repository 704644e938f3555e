from betaband.runner.progress import job_name
from betaband.runner.resources import allowance


def is_light(rule):
    """Whether a rule neither runs the model nor computes much, and so stays on the login node."""
    heavy = {
        "train": lambda plan: "learn" not in plan.digests,
        "estimate": lambda plan: "probe" not in plan.digests,
        "report": lambda plan: plan.draws,
    }
    return bool(STUDIES.plans) and not any(map(heavy[rule], STUDIES.plans.values()))


def once_planned(function):
    """Snakemake cannot break off at a checkpoint in a function for threads or resources, which a dry run shows."""

    def value(wildcards, attempt):
        waiting = not ALONE and workflow.is_main_process and wildcards.study not in STUDIES.plans
        return 1 if waiting else function(wildcards, attempt)

    return value


@once_planned
def solver_threads(wildcards, attempt):
    """A cluster gives each rank its own cores. On one machine the job takes them for all."""
    plan = plan_of(wildcards)
    return plan.execution["threads"] * (1 if plan.remote else plan.execution["ranks"])


@once_planned
def simulation_threads(wildcards, attempt):
    plan = plan_of(wildcards)
    if not plan.threaded or "probe" in plan.digests:
        return 1
    return plan.execution["threads"] if plan.remote else capacity()[0]


def job_resources(stage, arguments=lambda wildcards: (), solver=False):
    """A key that no study sets is left out, so that --default-resources can set it."""

    def allowed(key):
        @once_planned
        def value(wildcards, attempt):
            name = job_name(stage, *arguments(wildcards))
            return allowance(plan_of(wildcards), out_of(wildcards), name, attempt)[key]

        return value

    def asked(get):
        return once_planned(lambda wildcards, attempt: get(plan_of(wildcards).execution))

    optional = {
        "slurm_partition": lambda execution: execution["partition"],
        "slurm_account": lambda execution: execution["account"],
    }
    if solver:
        optional["tasks"] = lambda execution: execution["ranks"] if execution["ranks"] > 1 else None
        optional["mpi"] = lambda execution: "srun" if execution["ranks"] > 1 else None
    return {key: allowed(key) for key in ("mem_mb", "runtime")} | {
        key: asked(get) for key, get in optional.items() if any(map(get, STUDIES.executions)) or not STUDIES.executions
    }


def batch_arguments(wildcards):
    return f"work/{wildcards.folder}", wildcards.start, wildcards.stop


def round_arguments(wildcards):
    return wildcards.stage, wildcards.round
