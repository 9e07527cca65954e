"""Groups of ranks and the sharing of work: the only importer of mpi4py."""
