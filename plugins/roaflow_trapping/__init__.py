"""The search for a ball in which solutions end."""

from roaflow import Method, hookimpl
from roaflow_trapping.method import Trapping

__all__ = ["Trapping"]


@hookimpl
def roaflow_methods() -> list[Method]:
    return [Trapping()]
