# betaband run STUDY --profile slurm. Threads, memory and minutes of a job come from the study's `execution`.
executor: slurm
jobs: 100
# A job that is killed at its time limit is submitted again, and goes on after the runs that it had finished.
retries: 3
# The default, sacct, waits for ever in silence on a cluster without accounting.
slurm-status-command: squeue
# Seconds that a file written on a node may take to appear here.
latency-wait: 60
