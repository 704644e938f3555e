from betaband.runner.job import run_job

run_job("betaband.stages.report:report")
