"""The search for a V on samples, for any equations of a few states. Boxes then prove it."""

from roaflow import Method, hookimpl
from roaflow_boxes.method import BoxMethod

__all__ = ["BoxMethod"]


@hookimpl
def roaflow_methods() -> list[Method]:
    return [BoxMethod()]
