"""The policy around the method: when Newton's method stops, grids, step sizes, budgets and verification.

`thresholds` has its tuned numbers.
"""
