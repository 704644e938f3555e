# No other rules stand beside betaband's here, so studies are planned before any job runs.
BETABAND_ALONE = True


include: "workflow/Snakefile"


# An included file cannot set the default target.
workflow.default_target = "all"
