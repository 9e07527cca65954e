"""The file format, run folders and exports: the only importer of h5py."""
