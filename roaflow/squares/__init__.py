"""Posing a sum of squares, and following the path through it. `roaflow.proof` hands on the public names."""
