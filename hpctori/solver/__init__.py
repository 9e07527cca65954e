"""The policy around the method: when Newton's method stops, grids, step sizes, budgets and verification.

The thresholds are tuned by experiment, for coordinates of order 1. Most of them affect only cost and success. Those in
`accuracy` and `verification` also set how strictly a finished torus is checked.
"""
