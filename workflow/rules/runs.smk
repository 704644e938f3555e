rule plan:
    """Write down the part of the study that a stage uses."""
    input:
        start_mark,
    output:
        at("work/{stage}-{digest}/plan.json"),
    log:
        at("logs/plan/{stage}-{digest}.log"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        command=command("plan"),
    shell:
        "{params.command:q} {wildcards.stage} > {log:q} 2>&1"


rule sample:
    """Choose the points of the first design."""
    input:
        at("work/sample-{digest}/plan.json"),
    output:
        at("work/sample-{digest}/points.npz"),
    log:
        at("logs/sample/{digest}.log"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        command=command("sample"),
    shell:
        "{params.command:q} > {log:q} 2>&1"


rule evaluate:
    """Run the model on one batch of points, but for those in the cache."""
    input:
        at("work/{folder}/points.npz"),
    output:
        at("work/{folder}/batch-{start}-{stop}.npz"),
    log:
        at("logs/evaluate/{folder}/{start}-{stop}.log"),
    conda:
        ENVIRONMENT
    threads: solver_threads
    resources:
        **job_resources("evaluate", batch_arguments, solver=True),
        solvers=solvers,
    params:
        command=command("evaluate"),
    shell:
        "{params.command:q} work/{wildcards.folder} {wildcards.start} {wildcards.stop} > {log:q} 2>&1"


rule gather:
    """Put the batches of the first design together."""
    input:
        first_batches,
    output:
        at("work/sample-{digest}/runs.npz"),
    log:
        at("logs/gather/{digest}.log"),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        command=command("gather"),
    shell:
        "{params.command:q} > {log:q} 2>&1"


checkpoint propose:
    """Pick the next round's points, or find that no more are needed. The points lie beside the proposal."""
    input:
        before_round,
    output:
        proposal=at("work/{stage}-{digest}/round-{round}/proposal.json"),
    log:
        at("logs/propose/{stage}-{digest}/{round}.log"),
    conda:
        ENVIRONMENT
    threads: solver_threads
    resources:
        **job_resources("propose", round_arguments),
    params:
        command=command("propose"),
    shell:
        "{params.command:q} {wildcards.stage} {wildcards.round} > {log:q} 2>&1"
