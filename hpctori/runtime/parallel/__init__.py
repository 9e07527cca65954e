"""Launchers, groups of ranks and their messages: the only importer of mpi4py."""
