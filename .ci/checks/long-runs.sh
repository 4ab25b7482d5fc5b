#!/bin/bash
# With budgets in playouts, a run that is killed and resumed, and one in four Slurm shards, must
# both equal the plain run. The second needs Debian's slurm-wlm: this script starts a one-node
# cluster of its own, on loopback and with a key of its own, and stops it again.
set -euo pipefail

export GGP_ORACLE=$PWD/target/release/ggp-oracle
array_script=$PWD/config/slurm-array.sh
declare -A runs=(
    [matches]="match connect4-4x4-p80 oracle mcts --matches 60 --playouts 10000"
    [positions]="evaluate tictactoe-3x3-p80 connect4-4x4-p80 --positions 24 --playouts 1000,50000 --truth-nodes 5000 --game-nodes 1000000"
)

scratch=$(mktemp -d)
daemons=()
clean_up() {
    ((${#daemons[@]} == 0)) || kill "${daemons[@]}" || true
    wait
    rm -rf "$scratch"
}
trap clean_up EXIT
cd "$scratch"

# Waits up to a minute for a command to succeed.
await() {
    for _ in {1..3000}; do
        "$@" && return
        sleep 0.02
    done
    echo "gave up waiting for: $*" >&2
    tail -n 20 ./*.log >&2
    return 1
}

# All of a folder's report but its path and the times taken.
results() {
    "$GGP_ORACLE" report "$1" --json |
        sed -e '/"report":/d' -e '/"seconds":/d' -e '/"seconds_interval": \[/,/\]/d'
}

check_resuming() {
    local unit=$1 run
    read -ra run <<<"${runs[$unit]}"
    "$GGP_ORACLE" "${run[@]}" --out "plain-$unit" &>"plain-$unit.log"
    "$GGP_ORACLE" "${run[@]}" --out "killed-$unit" &>"killed-$unit.log" &
    await test -e "killed-$unit/$unit/000005.json"
    kill -KILL $!
    wait $! 2>/dev/null || true
    [[ $(results "killed-$unit") == *'"missing": '[1-9]* ]]
    "$GGP_ORACLE" "${run[@]}" --out "killed-$unit" --concurrency 2 &>"killed-$unit.log"
    diff <(results "plain-$unit") <(results "killed-$unit")
    echo "$unit: killed and resumed, the run equals the plain one"
}

start_slurm() {
    local port=$((20000 + RANDOM % 10000))
    export SLURM_CONF=$scratch/slurm.conf
    cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/pgid
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=4 RealMemory=20000
PartitionName=all Nodes=node Default=YES
END
    # Slurm listens on the address of this machine's name, which must therefore be loopback.
    [[ $(getent ahostsv4 "$(hostname)") == 127.0.0.1\ * ]] || return 1
    mkdir state spool
    mungekey --create --keyfile munge.key
    munged --foreground --force --key-file munge.key --socket "$scratch/munge.socket" \
        --pid-file munge.pid --seed-file munge.seed &>munged.log &
    daemons+=($!)
    await test -S munge.socket
    slurmctld -D &>slurmctld.log &
    daemons+=($!)
    slurmd -D -N node &>slurmd.log &
    daemons+=($!)
}

is_queue_empty() {
    [[ -z $(squeue --noheader) ]]
}

check_shards() {
    local unit=$1 run
    read -ra run <<<"${runs[$unit]}"
    SHARDS=4 sbatch --quiet --array=1,2,4 "$array_script" "${run[@]}" --out "slurm-$unit"
    await is_queue_empty
    "$GGP_ORACLE" report "slurm-$unit" | grep 'shards: 3/4\.$' >/dev/null
    sbatch --quiet --array=1-4 "$array_script" "${run[@]}" --out "slurm-$unit"
    await is_queue_empty
    diff <(results "plain-$unit") <(results "slurm-$unit")
    echo "$unit: in four Slurm shards, the run equals the plain one"
}

check_resuming matches
check_resuming positions
if command -v slurmctld >/dev/null && start_slurm; then
    check_shards matches
    check_shards positions
else
    echo "skipped the shards: they need Slurm, and a host name that resolves to 127.0.0.1"
fi
