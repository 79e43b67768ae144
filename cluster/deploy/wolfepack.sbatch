#!/usr/bin/env bash
# Make a Slurm allocation into a Ray cluster, and run one command on it. With `wolfepack` on the
# PATH of every node:
#   sbatch --nodes=4 --cpus-per-task=16 cluster/deploy/wolfepack.sbatch sweep sweep.yaml
# A sweep that meets the time limit is stored as far as it got; submit it again to go on.
#SBATCH --job-name=wolfepack
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@120
#SBATCH --no-kill
set -euo pipefail

if (($# == 0)); then
  echo "Name a command after the script, such as: sweep sweep.yaml" >&2
  exit 2
fi

# A token for this job alone. It reaches the other nodes in srun's environment.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN
# Jobs that share a machine get different ports: above Slurm's own (6817 to 6820) and those of Ray's
# workers (to 19999), and below those that Linux hands out (from 32768).
port=${WOLFEPACK_PORT:-$((20000 + SLURM_JOB_ID % 10000))}
# In an array, one task's job id is also the array's, and a signal to that would reach every task.
job=$SLURM_JOB_ID
if [[ ${SLURM_ARRAY_TASK_ID:-} ]]; then
  job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
fi
cores=$SLURM_CPUS_PER_TASK
scratch=$(mktemp -d)
command='' workers='' head=''

end() {
  if [[ $1 ]] && kill -TERM "$1" 2>/dev/null; then
    wait "$1" || true
  fi
}

# The command stops first, so that a sweep stores its trials while its nodes are up.
stop() {
  trap '' TERM INT
  end "$command"
  # Signalled itself, srun would kill the workers before they could tidy up.
  if [[ $workers ]] && scancel --signal=TERM "$job"; then
    timeout 30 tail --pid="$workers" --sleep-interval=0.1 --follow /dev/null || true
  fi
  end "$workers"
  end "$head"
  rm -r "$scratch"
}
trap stop EXIT
trap 'exit 130' TERM INT

# The shell takes signals only between commands or in `wait`.
finish() {
  "$@" &
  command=$!
  wait "$command"
  command=''
}

# This script runs on the first node, which is the head. It prints its address once it is ready.
mkfifo "$scratch/address"
wolfepack node start --head --port "$port" --cores "$cores" \
  ${WOLFEPACK_HOST:+--host "$WOLFEPACK_HOST"} >"$scratch/address" &
head=$!
exec 3<"$scratch/address"
if ! read -r -u 3 address; then
  echo "The head did not start; its reason is above." >&2
  exit 1
fi

if ((others = SLURM_JOB_NUM_NODES - 1)); then
  # One lost node must not end the rest, since its shards and trials are done again on them.
  srun --nodes="$others" --ntasks="$others" --exclude="$SLURMD_NODENAME" \
    --cpus-per-task="$cores" --export=ALL --no-kill --kill-on-bad-exit=0 --wait=0 \
    wolfepack node start --join "$address" --cores "$cores" --wait 120 &
  workers=$!
fi

finish wolfepack node status --address "$address" --nodes "$SLURM_JOB_NUM_NODES" --wait 300
finish wolfepack "$@" --address "$address"
