"""Simulation, and numerical searches for states that do not return. Nothing here is a proof."""

from roaflow.support.lazy import lazy_names

__getattr__ = lazy_names(
    __name__, {"dynamics.simulation": "simulate", "analysis.upper": "UpperBound upper_bound"}
)
