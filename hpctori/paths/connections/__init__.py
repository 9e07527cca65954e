"""Connections between tori: where the unstable whisker of one meets the stable whisker of another."""
