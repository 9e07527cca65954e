"""The policy around the method: when Newton's method stops, grids, step sizes, budgets and verification.

The thresholds are tuned by experiment, for coordinates of order 1. None of them can make a wrong torus pass, since
`verification` measures every torus that is reported.
"""
