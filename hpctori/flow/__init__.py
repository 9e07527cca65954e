"""Compiled flows and variational equations: the only user of heyoka's integrators."""
