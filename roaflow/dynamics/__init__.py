"""Simulation, and numerical searches for states that do not return. Nothing here is a proof."""

from roaflow.dynamics.simulation import simulate
from roaflow.dynamics.upper import UpperBound, upper_bound

__all__ = ["UpperBound", "simulate", "upper_bound"]
