#!/bin/bash
# Runs a match, tournament or evaluation as a Slurm job array, one shard for each task:
#
#   sbatch --array=1-16 config/slurm-array.sh evaluate pig nannon --playouts 10000 --out results
#   ggp-oracle report results
#
# The array must run from 1 to N, and every node must see the --out folder. To finish some shards
# later, give their numbers and the size of the split:
#
#   SHARDS=16 sbatch --array=3,11 config/slurm-array.sh evaluate ...
#
# Each player gets one thread, and --cpus-per-task sets how many jobs a task does at once.
# Set GGP_ORACLE to the binary if it is not on the nodes' PATH.

#SBATCH --job-name=ggp-oracle
#SBATCH --output=ggp-oracle-%A-%a.log
#SBATCH --cpus-per-task=1
# Two players at the default of 2048 MB each, and the manager.
#SBATCH --mem-per-cpu=4500M
#SBATCH --time=04:00:00
# A task that is pre-empted goes on from its saved results.
#SBATCH --requeue

set -euo pipefail
: "${SLURM_ARRAY_TASK_ID:?submit this script with sbatch --array=1-N}"

exec "${GGP_ORACLE:-ggp-oracle}" "$@" \
    --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_MAX}" \
    --concurrency "${SLURM_CPUS_PER_TASK:-1}" \
    --threads 1
