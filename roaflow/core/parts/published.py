"""Radii from the literature, which a suite may carry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from roaflow.support.errors import InputError, unknown_name

Role = Literal["method", "baseline", "upper bound"]


@dataclass(frozen=True)
class Published:
    """One row of a published table. It is quoted, and is not checked.

    Parameters
    ----------
    label, source : what the row is called, and where it was printed.
    radii : by the name of each model, one for each point of its grid in the suite, or None.
        Text, as in ``"0.120"``, keeps the digits that were printed.
    role : over a ``baseline``, a study gives the mean gain of each ``method``.
    method : the name of our method that repeats it, if there is one.
    """

    label: str
    source: str
    radii: Mapping[str, Sequence[float | str | None]]
    role: Role = "method"
    method: str | None = None

    def __post_init__(self) -> None:
        if self.role not in get_args(Role):
            raise InputError(unknown_name("role", self.role, get_args(Role)))
        if not (self.label and self.source):
            raise InputError("published values need a label and a source")
        for value in (each for row in self.radii.values() for each in row if each is not None):
            if not _is_a_radius(value):
                raise InputError(f"{self.label} has the radius {value!r}, which is no positive number")


def _is_a_radius(value: float | str) -> bool:
    try:
        return 0 < float(value) < float("inf")
    except (TypeError, ValueError):
        return False
