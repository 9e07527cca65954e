#!/bin/bash
# One study on several nodes:   sbatch job.sh CONFIG FOLDER [OPTIONS of hpctori run]
# Submit it from a shell in which `hpctori doctor` works. If time runs out, submit it again.
#SBATCH --job-name=hpctori
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --mem-per-cpu=1G
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
set -euo pipefail
config=${1:?usage: sbatch job.sh CONFIG FOLDER}
folder=${2:?usage: sbatch job.sh CONFIG FOLDER}

# Set HPCTORI_MPI=pmix for Open MPI; pmi2 is for MPICH.
# Where KillOnBadExit is set, the first rank to exit with 75 would kill the rest. --wait ends those that a crash leaves.
srun --mpi="${HPCTORI_MPI:-pmi2}" --kill-on-bad-exit=0 --wait=60 hpctori run --output="$folder" "${@:3}" -- "$config"
