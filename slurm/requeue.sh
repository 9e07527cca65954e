#!/bin/bash
# A study that outlasts the queue's time limit:   sbatch requeue.sh CONFIG FOLDER [OPTIONS of hpctori run]
# Two minutes before the limit the ranks get USR1, save, and exit with 75. The job then queues itself again.
#SBATCH --job-name=hpctori
#SBATCH --ntasks=32
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:30:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -uo pipefail
config=${1:?usage: sbatch requeue.sh CONFIG FOLDER}
folder=${2:?usage: sbatch requeue.sh CONFIG FOLDER}

# Open MPI needs the plugin pmix, and MPICH and its kin pmi2. Set HPCTORI_MPI to choose another.
if [[ -z ${HPCTORI_MPI:-} ]]; then
    [[ $(hpctori doctor) == *"Open MPI"* ]] && HPCTORI_MPI=pmix || HPCTORI_MPI=pmi2
fi
# Where KillOnBadExit is set, the first rank to exit with 75 would kill the rest. --wait ends those that a crash leaves.
srun --mpi="$HPCTORI_MPI" --kill-on-bad-exit=0 --wait=60 hpctori run --output="$folder" "${@:3}" -- "$config"
status=$?
if ((status == 75)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
