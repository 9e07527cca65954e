#!/bin/bash
# A study as arrays of one-core jobs: first the circular rows, then the lifts, and then a merge. Run this one; do not
# sbatch it:
#
#     ./array.sh CONFIG FOLDER [SHARDS] [OPTIONS of sbatch] [-- OPTIONS of hpctori run]
#
# --from, --retry-effort and --max-time need no `--` before them. `hpctori plan CONFIG` suggests SHARDS and the limits.
# If some tasks end early, the merge names their shards. Run this again to compute what is missing, or add
# the option that it names, such as --array=3,7, to submit only those.
#SBATCH --job-name=hpctori
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
set -euo pipefail

# The jobs run this same file. `exec` lets the signal reach hpctori and not the shell.
case ${1:-} in
    --task) exec hpctori run --stage="$2" ${3:+--shard="$SLURM_ARRAY_TASK_ID/$3"} "${@:4}" ;;
    --merge)
        trap '' USR1 # a merge has nothing to save, and is best left to finish
        exec hpctori merge -- "$2"
        ;;
esac

refuse() {
    echo "$1" >&2
    exit 2
}

(($# >= 2)) || refuse "usage: array.sh CONFIG FOLDER [SHARDS] [OPTIONS of sbatch] [-- OPTIONS of hpctori run]"
config=$1 folder=$2
shift 2
shards=16
if (($#)) && [[ $1 != -* ]]; then
    shards=${1:-$shards}
    shift
fi
[[ $shards =~ ^[1-9][0-9]*$ ]] || refuse "SHARDS must be a positive whole number, not '$shards'"

# The merge is no array. With indices of the user's own, hpctori finds each task's shard from them and the folder.
indices=0-$((shards - 1))
options=()
run=(--output="$folder")
while (($#)); do
    case $1 in
        -a | --array) indices=${2:?--array needs its indices} shards=; shift ;;
        --array=*) indices=${1#*=} shards= ;;
        -a*) indices=${1#-a} shards= ;;
        --from | --retry-effort | --max-time) run+=("$1=${2:?$1 needs a value}"); shift ;;
        --from=* | --retry-effort=* | --max-time=*) run+=("$1") ;;
        --) run+=("${@:2}"); break ;;
        *) options+=("$1") ;;
    esac
    shift
done
for option in "${run[@]}"; do
    [[ ! $option =~ ^--(shard|stage)(=|$) ]] || refuse "array.sh chooses ${option%%=*} itself"
done
run+=(-- "$config")

# A faulty config or option ends it here, before anything waits in the queue. The tasks then all find the plan.
hpctori run --stage=plan --shard=0/1 "${run[@]}" >/dev/null

# Our own options come last, so that a --dependency of the user's holds back only the first stage.
submit() { sbatch --parsable ${options[@]+"${options[@]}"} "$@" | cut -d ';' -f 1; }
after=()
if [[ $shards ]]; then
    growers=$((shards < 64 ? shards : 64)) # the rows are a tenth of the work
    rows=$(submit --array="0-$((growers - 1))" "$0" --task circular "$growers" "${run[@]}")
    after=(--dependency="afterany:$rows")
fi
lifts=$(submit --array="$indices" ${after[@]+"${after[@]}"} "$0" --task all "$shards" "${run[@]}")
merge=$(submit --dependency="afterany:$lifts" "$0" --merge "$folder")
echo "${rows:+rows: job $rows; }lifts: job $lifts; merge: job $merge"
