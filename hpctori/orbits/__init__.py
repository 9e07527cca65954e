"""Equilibria and periodic orbits: correcting them, following their families, and reading them from files.

Nothing here knows of tori. `hpctori.families` chooses the orbits from which they grow.
"""
