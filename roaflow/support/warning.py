"""Warnings that name the user's own line, however deep they arise."""

import inspect
import traceback
import warnings

from roaflow.support.errors import RoaflowWarning


def warn(message: str) -> None:
    """Blame the line that called into roaflow."""
    stack = traceback.walk_stack(inspect.currentframe())
    modules = [frame.f_globals.get("__name__", "") for frame, _ in stack]
    ours = [depth for depth, module in enumerate(modules) if module.startswith("roaflow.")]
    warnings.warn(message, RoaflowWarning, stacklevel=max(ours) + 2)
