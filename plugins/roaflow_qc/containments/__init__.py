"""Ways to tie the ellipsoids of the bounds to P."""
