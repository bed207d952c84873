"""The best quadratic Lyapunov function by sums of squares, and the default method."""

from roaflow import Method, hookimpl
from roaflow_sos.method import Auto, SumOfSquares

__all__ = ["Auto", "SumOfSquares"]


@hookimpl
def roaflow_methods() -> list[Method]:
    return [SumOfSquares(), Auto()]
