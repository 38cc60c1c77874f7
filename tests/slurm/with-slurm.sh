#!/usr/bin/env bash
# Run a command beside a two-node Slurm that nothing else can reach: it lives in network and
# process namespaces of its own, and ends with them. Needs root, and Debian or Ubuntu to install.
set -euo pipefail

if [ "$(id -u)" != 0 ]; then
    echo "make test-cluster needs root, to install and start Slurm" >&2
    exit 1
fi

if [ -z "${HRLRI_SLURM_DIR:-}" ]; then
    if ! { command -v slurmctld && command -v munged && command -v ip; } >/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq slurm-wlm munge iproute2
    fi
    HRLRI_SLURM_DIR=$(mktemp -d)
    export HRLRI_SLURM_DIR
    trap 'rm -rf "$HRLRI_SLURM_DIR"' EXIT
    unshare --net --pid --fork --mount-proc --kill-child "$0" "$@"
    exit
fi

dir=$HRLRI_SLURM_DIR
ip link set lo up
ip addr add 127.0.0.2/8 dev lo # the resolver wants one address besides 127.0.0.1
chmod 755 "$dir"
mkdir "$dir/state" "$dir"/spool-{one,two} "$dir/bin"
export SLURM_CONF=$dir/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$dir/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool-%n
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
KillWait=2
NodeName=one NodeHostname=localhost NodeAddr=127.0.0.1 Port=17001 CPUs=1 RealMemory=8000
NodeName=two NodeHostname=localhost NodeAddr=127.0.0.1 Port=17002 CPUs=1 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
CONF

# Snakemake's job step drops SLURM_CONF before it calls srun.
printf '#!/bin/sh\nSLURM_CONF=%s exec %s "$@"\n' "$SLURM_CONF" "$(command -v srun)" >"$dir/bin/srun"
chmod +x "$dir/bin/srun"
export PATH=$dir/bin:$PATH

(umask 077 && head -c 128 /dev/urandom >"$dir/munge.key")
munged --foreground --force --key-file "$dir/munge.key" --socket "$dir/munge.sock" \
    --pid-file "$dir/munge.pid" --seed-file "$dir/munge.seed" >"$dir/munged.log" 2>&1 &
sleep 1
slurmctld -D >"$dir/slurmctld.log" 2>&1 &
for node in one two; do
    slurmd -D -N $node >"$dir/slurmd-$node.log" 2>&1 &
done

for _ in $(seq 60); do
    if [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ]; then
        "$@"
        exit
    fi
    sleep 1
done
tail -n 20 "$dir"/*.log >&2
echo "Slurm did not start" >&2
exit 1
