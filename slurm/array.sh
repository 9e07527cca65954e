#!/bin/bash
# A study as an array of one-core jobs, and a merge that waits for them. Run this one; do not sbatch it:
#
#     ./array.sh CONFIG FOLDER [SHARDS] [OPTIONS of sbatch]
#
# Each task takes its shard from its place in the array. If some end early, the merge names them;
# running this again computes only what is missing.
#SBATCH --job-name=hpctori
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
set -euo pipefail

# The jobs run this same file. `exec` lets the signal reach hpctori and not the shell.
case ${1:-} in
    --task) exec hpctori run --output="$3" -- "$2" ;;
    --merge) exec hpctori merge -- "$2" ;;
esac

config=${1:?usage: array.sh CONFIG FOLDER [SHARDS]}
folder=${2:?usage: array.sh CONFIG FOLDER [SHARDS]}
shards=${3:-16}
if ! [[ $shards =~ ^[1-9][0-9]*$ ]]; then
    echo "SHARDS must be a positive whole number, not '$shards'" >&2
    exit 2
fi

array=$(sbatch --parsable --array="0-$((shards - 1))" "${@:4}" "$0" --task "$config" "$folder")
merge=$(sbatch --parsable --dependency="afterany:${array%%;*}" "${@:4}" "$0" --merge "$folder")
echo "array: job ${array%%;*}; merge: job ${merge%%;*}"
