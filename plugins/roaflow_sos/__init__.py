"""Lyapunov functions by sums of squares, and the default method."""

from roaflow import Method, hookimpl
from roaflow_sos.methods import Auto, PolynomialMethod, SumOfSquares

__all__ = ["Auto", "PolynomialMethod", "SumOfSquares"]


@hookimpl
def roaflow_methods() -> list[Method]:
    return [SumOfSquares(), Auto(), PolynomialMethod()]
