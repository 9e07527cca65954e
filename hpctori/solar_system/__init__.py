"""From a torus to a ballistic trajectory among the real planets.

Inside this package, lengths are in km, and times in days of TDB since the trajectory's start. Axes are the kernel's.
"""
