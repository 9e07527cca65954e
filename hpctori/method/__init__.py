"""The mathematics of the flow map parameterization method: section 3 of the paper.

Nothing here decides anything, and no number here is tuned. Accuracies, filters and the divisors to avoid are
arguments, which `hpctori.solver` chooses.
"""
