"""What is read from a finished torus: sections, whiskers, trajectories, resonance curves."""
