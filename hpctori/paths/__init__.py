"""Trajectories that start on a torus or beside it: whiskers, the events that end them, and connections."""
