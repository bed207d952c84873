"""The one way from the trusted base to code outside it."""

import pkgutil
from collections.abc import Callable
from typing import Any


def outside(place: str) -> Callable[..., Any]:
    """Return a function that calls the one at ``module:name``, which is imported only then.

    Public classes of the base have methods that give words or estimates. No check calls them, and a test
    makes sure that checking a certificate imports nothing from outside the base.
    """
    return lambda *given, **named: pkgutil.resolve_name(f"roaflow.{place}")(*given, **named)
