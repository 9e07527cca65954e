"""Checks that share none of the fast method's assumptions."""
