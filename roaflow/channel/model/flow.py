"""A shear flow between two walls, which obeys the Navier-Stokes equations themselves."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roaflow.arithmetic.expressions import Formulas
from roaflow.core.model.ranges import Range
from roaflow.core.model.reading import Reading
from roaflow.core.model.subject import Subject
from roaflow.support.arrays import real_array
from roaflow.support.errors import InputError, TooLargeError
from roaflow.support.validation import real_number, require_positive

MAX_BASE_DEGREE = 24
_EXTREME = 1e12  # keeps every product far from the ends of float64
_HELD = ("physics", "name", "reading", "_formulas", "_parameters")


@dataclass(frozen=True)
class Physics:
    """This record holds all that a theorem about a channel flow depends on, for its hash and its file."""

    Re: float
    Lx: float
    Lz: float
    U: tuple[float, ...]
    lowest_Re: float | None = None
    Ro: float | None = None
    flux: float | None = None
    dimensions: float | None = None

    @classmethod
    def names(cls) -> list[str]:
        return [each.name for each in fields(cls)]

    @classmethod
    def of(cls, U: ArrayLike, lowest_Re: Any, Ro: Any, flux: Any, dimensions: Any, **given: float) -> Physics:
        """Raise `InputError` unless each value is one that the check can take. Each default becomes None."""
        numbers = {key: real_number(key, value) for key, value in given.items()}
        require_positive(**numbers)
        base = _base_flow(U)
        for key, value in (numbers | {"the size of U": max(map(abs, base[1:]))}).items():
            if not 1 / _EXTREME <= value <= _EXTREME:
                raise InputError(f"{key} must lie between {1 / _EXTREME:g} and {_EXTREME:g}, not {value:g}")
        if lowest_Re is not None:
            lowest_Re = real_number("the lowest Re", lowest_Re) + 0.0
            if lowest_Re and not 1 / _EXTREME <= lowest_Re < numbers["Re"]:
                raise InputError(f"the lowest Re must be 0, or lie between {1 / _EXTREME:g} and Re")
        Ro = None if Ro is None else real_number("Ro", Ro)
        if Ro and abs(Ro) > _EXTREME:
            raise InputError(f"Ro must lie between {-_EXTREME:g} and {_EXTREME:g}, not {Ro:g}")
        if not (flux is None or isinstance(flux, bool) or real_number("flux", flux) in (0, 1)):
            raise InputError(
                f"flux must be 1 for a fixed flux, or 0 for a fixed pressure gradient, not {flux}"
            )
        if dimensions is not None and real_number("dimensions", dimensions) not in (2, 3):
            raise InputError(f"dimensions must be 2 or 3, not {dimensions:g}")
        if dimensions == 2 and numbers["Lz"] != math.pi:
            raise InputError("with dimensions = 2 nothing varies in z, so Lz plays no part; leave it out")
        switches: dict[str, Any] = {
            "flux": 1.0 if flux else None,
            "dimensions": 2.0 if dimensions == 2 else None,
        }
        return cls(U=base, lowest_Re=lowest_Re, Ro=Ro or None, **switches, **numbers)

    @property
    def stated(self) -> dict[str, Any]:
        """The fields that have a value."""
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def numbers(self) -> np.ndarray:
        """One row for a hash. U has no fixed length, so any field after it is marked off by infinity."""
        later = [
            (math.inf, place, each)
            for place, each in enumerate(astuple(self))
            if place > 3 and each is not None
        ]
        return np.hstack([*astuple(self)[:4], *later])


_NUMBERS = ("Re", "Lx", "Lz", "Ro", "flux", "dimensions")


class ChannelFlow(Subject):
    """The base flow ``U(y)`` between no-slip walls at ``y = ±1``, with the viscosity ``1 / Re``.

    Perturbations have the periods `Lx`, along the flow, and `Lz`.

    Attributes
    ----------
    U : the coefficients of ``1, y, y², …``.
    Ro : twice the rate at which the frame rotates about z. A perturbation feels the force ``-Ro e_z × u``.
    flux : the flux in x is fixed, and not the mean pressure gradient. That in z is always fixed.
    dimensions : with 2, a perturbation neither varies in z nor has a component along it.
    ranges : with a `lowest_Re`, a claim is for every Re from that up to `Re`. It may be 0.
    """

    kind = "channel flows"
    norm_name = "the root mean square velocity over the box"
    physics: Physics
    _formulas: Formulas | None
    U, Re, Lx, Lz = (property(attrgetter(f"physics.{each}")) for each in ("U", "Re", "Lx", "Lz"))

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
        lowest_Re: float | None = None,
        Ro: float | None = None,
        flux: float | None = None,
        dimensions: float | None = None,
        formulas: Formulas | None = None,
    ) -> None:
        physics = Physics.of(U, lowest_Re, Ro, flux, dimensions, Re=Re, Lx=Lx, Lz=Lz)
        labels = {key: getattr(physics, key) for key in _NUMBERS} if parameters is None else parameters
        unsaid = [key for key in ("Ro", "flux") if not labels.get(key)] + ["Re"] * (lowest_Re is not None)
        unsaid += (
            ["Lz"] if physics.dimensions else ["dimensions"] * (labels.get("dimensions") in (None, 0, 3))
        )
        labels = {key: value for key, value in labels.items() if key not in unsaid}
        vars(self).update(
            physics=physics,
            name=str(name),
            reading=reading or Reading(),
            _formulas=formulas,
            _parameters={str(key): real_number(key, value) for key, value in labels.items()},
        )

    def __repr__(self) -> str:
        return f"<ChannelFlow {self.label}>"

    @property
    def formulas(self) -> Formulas | None:
        return self._formulas

    @property
    def Ro(self) -> float:
        return self.physics.Ro or 0.0

    @property
    def flux(self) -> bool:
        return bool(self.physics.flux)

    @property
    def dimensions(self) -> int:
        return int(self.physics.dimensions or 3)

    @property
    def ranges(self) -> dict[str, Range] | None:  # type: ignore[override]
        return None if (low := self.physics.lowest_Re) is None else {"Re": Range(low, self.Re)}

    @property
    def degree(self) -> int:
        return 2

    @property
    def dimension(self) -> float:
        return math.inf

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(b"channel" + self.physics.numbers.astype("<f8").tobytes()).hexdigest()

    def replace(self, **changes: Any) -> ChannelFlow:
        self.require_known()  # or the copy would lose what it cannot hold
        labelled = {*self._parameters, "Ro", "flux", "dimensions"}
        moved = {key: (changes[key] or 0) * 1 for key in _NUMBERS if key in changes and key in labelled}
        labels: dict[str, Any] = {
            "name": self.name,
            "reading": self.reading,
            "parameters": self._parameters | moved,
        }
        written: dict[str, Any] = {} if "U" in changes else {"formulas": self.formulas}
        return ChannelFlow(**vars(self.physics) | labels | written | changes)

    def require_known(self) -> None:
        """Refuse a subclass that has more to it than the `physics`, as a proof would leave that out."""
        added = [each for each in type(self).__mro__ if each not in ChannelFlow.__mro__]
        held = [
            *vars(self),
            *(name for each in added for name, value in vars(each).items() if not callable(value)),
        ]
        unknown = [name for name in held if name not in _HELD and not name.startswith(("__", "_abc_"))]
        if unknown or type(self.physics) is not Physics:
            raise InputError(
                f"{self.label} has the field {(unknown or ['physics'])[0]!r}, "
                f"and roaflow knows of no physics beyond {', '.join(Physics.names())}"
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
