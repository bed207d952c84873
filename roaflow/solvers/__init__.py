"""Semidefinite programs and their backends, sums of squares, and descent. None knows of any subject."""
