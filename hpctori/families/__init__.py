"""Periodic orbits, and the rows of tori that grow from them."""
