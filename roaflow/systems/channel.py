"""A shear flow between two walls, which obeys the Navier-Stokes equations themselves."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roaflow.support.errors import InputError, TooLargeError, UnstableSystemError
from roaflow.support.validation import real_array, real_number, require_positive
from roaflow.systems.channel_stability import first_unstable_wave
from roaflow.systems.reading import Reading
from roaflow.systems.subject import Subject

MAX_BASE_DEGREE = 24
_EXTREME = 1e12  # keeps every product far from the ends of float64


class ChannelFlow(Subject):
    """The base flow ``U(y)`` between no-slip walls at ``y = ±1``, with the viscosity ``1 / Re``.

    Perturbations have the periods `Lx`, along the flow, and `Lz`. Both mean pressure gradients are held.

    Attributes
    ----------
    U : the coefficients of ``1, y, y², …``.
    """

    kind = "channel flows"
    norm_name = "the root mean square velocity over the box"
    U: tuple[float, ...]
    Re: float
    Lx: float
    Lz: float

    def __init__(
        self,
        U: ArrayLike,
        Re: float,
        Lx: float = 2 * math.pi,
        Lz: float = math.pi,
        *,
        name: str = "channel",
        parameters: Mapping[str, float] | None = None,
        reading: Reading | None = None,
    ) -> None:
        numbers = {key: real_number(key, value) for key, value in (("Re", Re), ("Lx", Lx), ("Lz", Lz))}
        require_positive(**numbers)
        base = _base_flow(U)
        for key, value in (numbers | {"the size of U": max(map(abs, base[1:]))}).items():
            if not 1 / _EXTREME <= value <= _EXTREME:
                raise InputError(f"{key} must lie between {1 / _EXTREME:g} and {_EXTREME:g}, not {value:g}")
        labels = numbers if parameters is None else parameters
        vars(self).update(
            numbers,
            U=base,
            name=str(name),
            reading=reading or Reading(),
            _parameters={str(key): real_number(key, value) for key, value in labels.items()},
        )

    def __repr__(self) -> str:
        return f"<ChannelFlow {self.label}>"

    @property
    def degree(self) -> int:
        return 2

    @property
    def dimension(self) -> float:
        return math.inf

    @property
    def fingerprint(self) -> str:
        numbers = np.array([self.Re, self.Lx, self.Lz, *self.U], "<f8")
        return hashlib.sha256(b"channel" + numbers.tobytes()).hexdigest()

    @property
    def scope(self) -> str:
        box = " by ".join(map(describe_length, (self.Lx, self.Lz)))
        return (
            f"weak solutions of the Navier-Stokes equations about U = {describe_base_flow(self.U)}, "
            "between no-slip walls, at a fixed pressure gradient, "
            f"for perturbations that are periodic in the box {box}"
        )

    def replace(self, **changes: Any) -> ChannelFlow:
        kept = {key: getattr(self, key) for key in ("U", "Re", "Lx", "Lz", "name", "reading")}
        moved: dict[str, Any] = {
            key: changes[key] for key in ("Re", "Lx", "Lz") if key in changes and key in self._parameters
        }
        kept["parameters"] = self._parameters | moved
        return ChannelFlow(**kept | changes).derived(None if "U" in changes else self.derivation)

    def require_stable(self) -> None:
        if wave := first_unstable_wave(self.U, self.Re, 2 * math.pi / self.Lx, 2 * math.pi / self.Lz):
            raise UnstableSystemError(
                f"{self.label} is linearly unstable, so no radius exists: a wave with the wavenumbers "
                f"k_x = {wave.kx:.6g} and k_z = {wave.kz:.6g} grows at the rate {wave.growth:.3g}"
            )


def _base_flow(U: ArrayLike) -> tuple[float, ...]:
    coefficients = real_array("U", U)
    if coefficients.ndim != 1:
        raise InputError("U must list the coefficients of 1, y, y² and so on")
    base = tuple((np.trim_zeros(coefficients, "b") + 0.0).tolist())
    if len(base) < 2:
        raise InputError("U must depend on y, or there is no shear")
    if len(base) - 1 > MAX_BASE_DEGREE:
        raise TooLargeError(f"U has degree {len(base) - 1}, and the limit is {MAX_BASE_DEGREE}")
    return base


def describe_number(value: float) -> str:
    """With every digit."""
    return repr(value).removesuffix(".0")


def describe_length(length: float) -> str:
    """As a multiple of π, if it is a short one to within what a proof allows for rounding."""
    multiple = float(f"{length / math.pi:.6g}")
    if abs(multiple * math.pi - length) > 2.0**-51 * length:
        return describe_number(length)
    return "π" if multiple == 1 else f"{describe_number(multiple)}π"


def describe_base_flow(U: Sequence[float], power: str = "y^{}", times: str = "*") -> str:
    text = ""
    for degree, value in (each for each in enumerate(U) if each[1]):
        monomial = ("", "y")[degree] if degree < 2 else power.format(degree)
        size = "" if monomial and abs(value) == 1 else describe_number(abs(value))
        text += f" {'-' if value < 0 else '+'} {times.join(filter(None, [size, monomial]))}"
    return text[3:] if text.startswith(" +") else "-" + text[3:]
