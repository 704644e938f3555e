# betaband run STUDY --profile slurm. What a job asks for comes from the study's `execution`.
executor: slurm
jobs: 100
# A job that is ended from outside is submitted again, and goes on after the runs that it had finished.
retries: 3
# The default, sacct, waits for ever in silence on a cluster without accounting.
slurm-status-command: squeue
# The first pause between queries, 40 s by default. It grows while nothing ends.
slurm-init-seconds-before-status-checks: 5
# Seconds that a file written on a node may take to appear here.
latency-wait: 60
