# A number here would also cap the CPUs that a cluster job asks for.
cores: all
# File names carry digests of the study, so these are all that is needed, and a reinstall reruns nothing.
rerun-triggers: [mtime, params]
# betaband locks each output folder itself, with a lock that dies with its run.
nolock: true
rerun-incomplete: true
# The jobs are alike, so there is nothing for an integer programme to gain.
scheduler: greedy
show-failed-logs: true
