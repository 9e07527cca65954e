"""Families of circular tori: which tori a request names, and how they grow from periodic orbits.

`family.Family` is what every kind of family must provide. The kinds themselves are in `kinds/`.
"""
