"""Lyapunov functions by sums of squares, and the default method."""

from roaflow import Method, hookimpl
from roaflow_sos.method import Auto, SumOfSquares
from roaflow_sos.polynomial import PolynomialMethod

__all__ = ["Auto", "PolynomialMethod", "SumOfSquares"]


@hookimpl
def roaflow_methods() -> list[Method]:
    return [SumOfSquares(), Auto(), PolynomialMethod()]
