#!/usr/bin/env bash
#SBATCH --job-name=ccbtd
#SBATCH --output=ccbtd-%A_%a.log
#
# One part of a FlatZinc model for each task of a Slurm job array.
#
# usage: sbatch --array=1-N shards.slurm N FOLDER [flags] MODEL.fzn
#        ccbtd merge FOLDER/*.out
# To resume, submit the parts that `merge` names, as in --array=3,17, with the same N.
set -euo pipefail
parts=$1 folder=$2
shift 2
mkdir -p "$folder"
out=$folder/$SLURM_ARRAY_TASK_ID.out

# The files that the solver reads. Slurm runs a copy of this script, which cannot share code with another.
inputs=() flag=
for word; do
  case $flag in --report | --write-graph | --write-td) flag= && continue ;; esac
  flag=$word
  case $word in --read-td=* | --paths=*) word=${word#*=} ;; esac
  if [ -f "$word" ]; then inputs+=("$word"); fi
done
checksums() {
  echo "ccbtd shard inputs, version 1: $parts parts"
  for file in ${inputs[@]+"${inputs[@]}"}; do cksum < "$file"; done
}

# The outputs for a model that has changed are set aside. A refusal would leave them to be merged.
sums=$(checksums)
is_stale() {
  if [ -e "$folder/inputs" ]; then
    [ "$(cat "$folder/inputs")" != "$sums" ]
  else
    # A folder from 0.2.0 has only its dates to go by.
    for file in ${inputs[@]+"${inputs[@]}"}; do if [ "$file" -nt "$1" ]; then return 0; fi; done
    return 1
  fi
}
for old in "$folder"/*.out; do
  # Another task may have moved it.
  if [ -e "$old" ] && is_stale "$old"; then mv "$old" "$old.stale" || [ ! -e "$old" ]; fi
done
printf '%s' "$sums" > "$out.draft"
mv "$out.draft" "$folder/inputs"

# An output gets its name once the solver has ended it, which it also does on a signal.
"${CCBTD:-ccbtd}" --shard "$SLURM_ARRAY_TASK_ID/$parts" -p "${SLURM_CPUS_PER_TASK:-1}" "$@" \
  > "$out.draft" &
solver=$!
trap 'kill "$solver" 2> /dev/null || true; signalled=1' INT TERM
while signalled= status=0; wait "$solver" || status=$?; [ "$signalled" ] && [ "$status" -gt 128 ]; do :; done
[ "$status" = 0 ] || exit "$status"
if [ "$(checksums)" != "$sums" ]; then
  echo "error: the model changed while part $SLURM_ARRAY_TASK_ID was being solved" >&2
  exit 1
fi
mv "$out.draft" "$out"
