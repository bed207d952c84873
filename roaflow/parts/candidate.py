"""What a method proposes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from roaflow.systems.lyapunov import LyapunovFunction, as_function
from roaflow.systems.system import Array


@dataclass(frozen=True, eq=False, init=False)
class Candidate:
    """The claim that `V` decreases on ``V ≤ 1``, or everywhere if `is_global`.

    The first argument is a `LyapunovFunction`, or the matrix ``P`` of a quadratic one.
    """

    V: LyapunovFunction
    is_global: bool = False

    def __init__(
        self,
        P: Array | LyapunovFunction | None = None,
        is_global: bool = False,
        *,
        V: LyapunovFunction | None = None,
    ) -> None:
        vars(self).update(V=as_function(V if P is None else P), is_global=is_global)

    @property
    def P(self) -> Any:
        """The matrix of a quadratic `V`, and None for any other."""
        return self.V.P
