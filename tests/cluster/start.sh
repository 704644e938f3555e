#!/bin/sh
# Starts a one-node Slurm with its files in the folder $1. Run as the first process of private namespaces, in which
# the only network is loopback and whose end takes every daemon and job with it.
set -eu
state=$1
PATH=$PATH:/usr/sbin:/sbin

hostname localhost
ip link set lo up
# getaddrinfo does not count 127.0.0.1 as a configured address, and the daemons die without one.
ip address add 127.0.0.2/8 dev lo

mkdir "$state/etc" "$state/ctld" "$state/spool"
cat > "$state/etc/slurm.conf" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$state/ctld
SlurmdSpoolDir=$state/spool
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc=$state/jobs.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
# Snakemake's plugin removes SLURM_CONF inside jobs, so the file must be at its default place.
mount --bind "$state/etc" /etc/slurm

(umask 077 && head -c 128 /dev/urandom > "$state/munge.key")
munged --force --key-file="$state/munge.key" --socket="$state/munge.socket" --pid-file="$state/munge.pid" \
    --log-file="$state/munge.log" --seed-file="$state/munge.seed"
slurmctld
slurmd

for _ in $(seq 120); do
    if [ "$(sinfo --noheader --format=%T)" = idle ]; then
        echo ready
        read -r _ || true
        exit 0
    fi
    sleep 0.5
done
cat "$state"/*.log >&2
exit 1
