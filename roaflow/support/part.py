"""The base of everything that a plugin can supply, and the mark for the hook that supplies it."""

from typing import Any

import pluggy

hookimpl = pluggy.HookimplMarker("roaflow")


class Part:
    """Anything that can be registered. Its `name` defaults to the name of its class."""

    name: str

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" not in vars(cls):
            cls.name = cls.__name__

    @property
    def summary(self) -> str:
        """One line for listings: the first line of the docstring."""
        return (type(self).__doc__ or "").strip().partition("\n")[0]
