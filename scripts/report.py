from betaband.stages.job import run_job

run_job("betaband.stages.report:report")
