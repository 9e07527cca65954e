"""Trajectories on a torus, toward it and away from it; the events on them; and the connections between two tori."""
