rule train:
    """Fit the surrogate."""
    input:
        training_runs,
    output:
        at("work/train-{digest}/training.json"),
    log:
        at("logs/train/{digest}.log"),
    localrule: is_light("train")
    conda:
        ENVIRONMENT
    resources:
        **job_resources("train"),
    params:
        command=command("train"),
    shell:
        "{params.command:q} > {log:q} 2>&1"


rule estimate:
    """Work out the failure probabilities, and the optimum and sensitivities if they are asked for."""
    input:
        part_of("estimate"),
        evidence,
    output:
        at("summary.json"),
        report(at("results.csv"), caption="../report/results.rst", category="Results"),
    log:
        at("logs/estimate.log"),
    localrule: is_light("estimate")
    conda:
        ENVIRONMENT
    threads: simulation_threads
    resources:
        **job_resources("estimate"),
    params:
        command=command("estimate"),
        digest=digest_of("estimate"),
    shell:
        "{params.command:q} > {log:q} 2>&1"


rule report:
    """Write the page and its figures."""
    input:
        part_of("report"),
        at("summary.json"),
    output:
        report(at("report.html"), caption="../report/page.rst", category="Results"),
        report(directory(at("figures")), patterns=["{figure}.svg"], caption="../report/figure.rst", category="Figures"),
    log:
        at("logs/report.log"),
    localrule: is_light("report")
    conda:
        ENVIRONMENT
    resources:
        **job_resources("report"),
    params:
        command=command("report"),
        digest=digest_of("report"),
    shell:
        "{params.command:q} > {log:q} 2>&1"
