"""Simulation, and numerical searches for states that do not return. Nothing here is a proof."""
