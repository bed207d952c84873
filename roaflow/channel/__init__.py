"""Flows between two walls, which obey the Navier-Stokes equations themselves."""
