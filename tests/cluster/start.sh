#!/bin/sh
# Starts a Slurm of three nodes, each with $2 CPUs, with its files in the folder $1.
# It then runs the command in the further arguments, or else waits for its input to end.
# Run it as the first process of private namespaces, in which the only network is loopback and whose end takes every
# daemon and job with it.
set -eu
state=$1
cpus=$2
shift 2
PATH=$PATH:/usr/sbin:/sbin

hostname localhost
ip link set lo up
# getaddrinfo does not count 127.0.0.1 as a configured address, and the daemons die without one.
ip address add 127.0.0.2/8 dev lo

mkdir "$state/etc" "$state/ctld" "$state/spool-n1" "$state/spool-n2" "$state/spool-n3"
# PMIx keeps a step's files in TmpFS, and each node removes them when its own ranks end.
mkdir "$state/tmp-n1" "$state/tmp-n2" "$state/tmp-n3"
cat > "$state/etc/slurm.conf" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$state/munge.socket,cred_expire=20
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$state/ctld
SlurmdSpoolDir=$state/spool-%n
TmpFS=$state/tmp-%n
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd-%n.pid
SlurmctldLogFile=$state/slurmctld.log
SlurmdLogFile=$state/slurmd-%n.log
JobCompType=jobcomp/filetxt
JobCompLoc=$state/jobs.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=DEFAULT CPUs=$cpus RealMemory=64000
NodeName=n1 NodeHostname=localhost NodeAddr=127.0.0.1 Port=17001
NodeName=n2 NodeHostname=localhost NodeAddr=127.0.0.1 Port=17002
NodeName=n3 NodeHostname=localhost NodeAddr=127.0.0.1 Port=17003
PartitionName=main Nodes=n[1-3] Default=YES State=UP
PartitionName=short Nodes=n[1-3] State=UP
CONF
# Snakemake's plugin removes SLURM_CONF inside jobs, so the file must be at its default place.
mount --bind "$state/etc" /etc/slurm

(umask 077 && head -c 128 /dev/urandom > "$state/munge.key")
munged --force --key-file="$state/munge.key" --socket="$state/munge.socket" --pid-file="$state/munge.pid" \
    --log-file="$state/munge.log" --seed-file="$state/munge.seed"
slurmctld
for node in n1 n2 n3; do slurmd -N $node; done

for _ in $(seq 120); do
    if [ "$(sinfo --noheader --partition=main --format=%T)" = idle ]; then
        [ $# = 0 ] || { "$@"; exit; }
        echo ready
        read -r _ || true
        exit 0
    fi
    sleep 0.5
done
cat "$state"/*.log >&2
exit 1
