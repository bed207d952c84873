"""The search for a chain of absorbing ellipsoids, which proves a flow globally stable."""
