#!/bin/bash
# One study on several nodes:   sbatch job.sh CONFIG FOLDER [OPTIONS of hpctori run]
# Submit it from a shell in which `hpctori doctor` works. If time runs out, submit it again.
#SBATCH --job-name=hpctori
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
set -euo pipefail
config=${1:?usage: sbatch job.sh CONFIG FOLDER}
folder=${2:?usage: sbatch job.sh CONFIG FOLDER}

# Open MPI needs the plugin pmix, and MPICH and its kin pmi2. Set HPCTORI_MPI to choose another.
if [[ -z ${HPCTORI_MPI:-} ]]; then
    [[ $(hpctori doctor) == *"Open MPI"* ]] && HPCTORI_MPI=pmix || HPCTORI_MPI=pmi2
fi
# Where KillOnBadExit is set, the first rank to exit with 75 would kill the rest. --wait ends those that a crash leaves.
srun --mpi="$HPCTORI_MPI" --kill-on-bad-exit=0 --wait=60 hpctori run --output="$folder" "${@:3}" -- "$config"
