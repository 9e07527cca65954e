#!/usr/bin/env bash
# Build a virtual environment on Debian's Open MPI, parallel HDF5 and PETSc, with no MPI wheel.
#
#     scripts/cluster-venv.sh DIRECTORY
set -euo pipefail
venv=${1:?usage: cluster-venv.sh DIRECTORY}
project=$(cd "$(dirname "$0")/.." && pwd)

missing=()
for package in gcc libhdf5-openmpi-dev openmpi-bin libpetsc-real-dev pkgconf \
    slurmctld slurmd slurm-client munge bindfs iproute2; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
done
if ((${#missing[@]})); then
    echo "System packages are missing. Install them with:" >&2
    echo "    apt-get install --no-install-recommends ${missing[*]}" >&2
    exit 2
fi

"${PYTHON:-python3}" -m venv "$venv"
install() { "$venv/bin/python" -m pip install --quiet -c "$project/constraints.txt" "$@"; }
install --upgrade pip setuptools wheel cython pkgconfig mpi4py numpy

# Both packages are thin bindings: optimising them costs minutes and gains nothing.
export CFLAGS="-O0 -g0"
CC=mpicc.openmpi HDF5_MPI=ON HDF5_PKGCONFIG_NAME=hdf5-openmpi install --no-build-isolation --no-binary h5py h5py

# petsc4py must have the version of the system's PETSc, and old versions need old build tools.
petsc=$(pkg-config --modversion PETSc)
case $petsc in
    3.18.* | 3.19.*) install 'cython<3' 'setuptools<70' ;;
    *) install 'cython<3.1' 'setuptools<70' ;;
esac
PETSC_DIR=/usr/lib/petsc install --no-build-isolation --no-deps "petsc4py==$petsc"

install --editable "$project[test]"
