"""The tensor method: a radius with no SDP, at O(n⁴) a step."""

from roaflow import Method, hookimpl
from roaflow_tensor.method import Tensor

__all__ = ["Tensor"]


@hookimpl
def roaflow_methods() -> list[Method]:
    return [Tensor()]
