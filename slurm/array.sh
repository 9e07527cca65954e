#!/bin/bash
# A study as an array of one-core jobs, and a merge that waits for them. Run this one; do not sbatch it:
#
#     ./array.sh CONFIG FOLDER [SHARDS] [OPTIONS of sbatch]
#
# If some tasks end early, the merge names their shards. Run this again to compute what is missing, or add
# the option that it names, such as --array=3,7, to submit only those.
#SBATCH --job-name=hpctori
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
set -euo pipefail

# The jobs run this same file. `exec` lets the signal reach hpctori and not the shell.
case ${1:-} in
    --task) exec hpctori run --output="$3" ${4:+--shard="$SLURM_ARRAY_TASK_ID/$4"} -- "$2" ;;
    --merge)
        trap '' USR1 # a merge has nothing to save, and is best left to finish
        exec hpctori merge -- "$2"
        ;;
esac

config=${1:?usage: array.sh CONFIG FOLDER [SHARDS] [OPTIONS of sbatch]}
folder=${2:?usage: array.sh CONFIG FOLDER [SHARDS] [OPTIONS of sbatch]}
shift 2
shards=16
if (($#)) && [[ $1 != -* ]]; then
    shards=${1:-$shards}
    shift
fi
if ! [[ $shards =~ ^[1-9][0-9]*$ ]]; then
    echo "SHARDS must be a positive whole number, not '$shards'" >&2
    exit 2
fi

# The merge is no array. With indices of the user's own, hpctori finds each task's shard from them and the folder.
indices=0-$((shards - 1))
options=()
while (($#)); do
    case $1 in
        -a | --array) indices=${2:?--array needs its indices} shards=; shift ;;
        --array=*) indices=${1#*=} shards= ;;
        -a*) indices=${1#-a} shards= ;;
        *) options+=("$1") ;;
    esac
    shift
done

submit() { sbatch --parsable "$1" ${options[@]+"${options[@]}"} "$0" "${@:2}" | cut -d ';' -f 1; }
array=$(submit --array="$indices" --task "$config" "$folder" "$shards")
merge=$(submit --dependency="afterany:$array" --merge "$folder")
echo "array: job $array; merge: job $merge"
