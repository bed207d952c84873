"""Families of bounds on φ."""
