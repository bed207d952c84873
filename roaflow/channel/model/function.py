"""The Lyapunov function of a channel flow. `docs/navier-stokes-proof.md` defines its fields."""

from dataclasses import dataclass
from typing import Any, NoReturn, Self

from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.model.moments import Field, quadratic_form
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.core.model.subject import Subject
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError, TooLargeError

MAX_DEGREE = 96
MAX_HEAD = 2**22  # the wavenumbers of the rectangle about the disc, times the square of the degree


@dataclass(frozen=True)
class Head:
    """The part of a flow that a proof treats by matrices: some wavenumbers, up to a Legendre `degree`.

    ``rows[k]`` counts the harmonics in x, from 0 up, that go with the harmonic ``k`` in z.
    Each stands for both of its signs.
    """

    rows: tuple[int, ...]
    degree: int

    def __post_init__(self) -> None:
        if not self.rows or not all(type(each) is int and each > 0 for each in (*self.rows, self.degree)):
            raise InputError("the head's rows and degree must be positive whole numbers")
        if not self.fits(max(self.rows), len(self.rows), self.degree):
            raise TooLargeError("the head is larger than a certificate can hold")

    @staticmethod
    def fits(columns: float, rows: float, degree: float) -> bool:
        return degree <= MAX_DEGREE and columns * rows * max(degree, 8) ** 2 <= MAX_HEAD

    @property
    def waves(self) -> list[tuple[int, int]]:
        """The harmonics in x and z of each block, in the order in which blocks are stored."""
        return [(j, k) for k, count in enumerate(self.rows) for j in range(count)]


@dataclass(frozen=True, eq=False, repr=False)
class ChannelFunction(LyapunovFunction):
    """``V = (‖u‖² + cᴴ Q c) / rho²``, where ``c`` holds moments of the velocity ``u``.

    `Q` has one Hermitian block for each of the `head`'s waves. If it is None, ``V`` is the energy.
    """

    P = flow = None
    head: Head
    Q: Array | None = None
    rho: float = 1.0

    def __repr__(self) -> str:
        return f"V is {self.summary}"

    @property
    def summary(self) -> str:
        if self.Q is None:
            return "the energy"
        blocks = sum((1 + (j > 0)) * (1 + (k > 0)) for j, k in self.head.waves)
        return f"the energy, plus a quadratic form in {blocks * self.Q.shape[-1]:,} modes"

    def for_subject(self, subject: Subject) -> Self:
        vars(twin := self.named(subject.states))["flow"] = subject
        return twin

    def __call__(self, x: Any) -> float:
        """Return V for a `VelocityField`, which must be a perturbation of the flow."""
        if not isinstance(x, Field):
            self._refuse()
        if not isinstance(self.flow, ChannelFlow):
            raise InputError("this V does not know its flow; take it from a result or a certificate")
        x.require_perturbation_of(self.flow)
        form = 0.0 if self.Q is None else quadratic_form(self.flow, self.head.waves, self.Q, x)
        return (x.norm**2 + form) / self.rho**2

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError("the V of a channel flow is a function of a velocity field, and not of a few states")

    gradient = exactly = reach = _refuse
    quadratic_part = property(_refuse)
