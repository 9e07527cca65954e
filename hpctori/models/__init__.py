"""Hamiltonians, named systems and reference frames."""
