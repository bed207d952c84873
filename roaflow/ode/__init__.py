"""Differential equations in finitely many states."""
