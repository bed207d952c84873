"""Three ways to show that ``V = yᵀ P y`` falls outside ``V ≤ inner²``. The centre is at ``y = 0``.

With ``d`` the right-hand side at the centre and ``J`` its Jacobian, a quadratic system has

    dV/dt = 2 yᵀ P d - yᵀ D y + cubic(y),    D = -(Jᵀ P + P J)
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from flint import fmpq, fmpq_mat

from roaflow.arithmetic.matrices import (
    fraction,
    integers,
    is_positive_definite,
    least_ratio,
    rational,
    root_below,
    to_flint,
)
from roaflow.arithmetic.squares import Squares
from roaflow.core.check.encoding import encode_array, field, square_array
from roaflow.core.check.witness import Rounding, require
from roaflow.ode.check.algebra import Frame
from roaflow.ode.check.flux import Flux
from roaflow.ode.check.squares import decode_squares, encode_squares, require_in_basis
from roaflow.ode.check.witnesses.tensor import TensorWitness
from roaflow.ode.model.forced import Corner
from roaflow.ode.model.system import quadratic_only
from roaflow.support.arrays import Array
from roaflow.support.validation import real_number


class Shell(NamedTuple):
    """Where ``V`` must fall: from ``inner²`` out to ``outer²``, or without end. The levels are rational."""

    P: Array
    centre: Array
    inner: Any
    outer: Any


class _AboutCentre:
    """`push` is ``P d``, `decay` is D, and `offset` is the centre in the corner's own coordinates."""

    def __init__(self, corner: Corner, shell: Shell) -> None:
        system, self.form = quadratic_only(corner.unforced), rational(shell.P)
        self.S, places = system.S, np.nonzero(system.S)
        (entries, exponent), (ends, shift) = (
            integers(self.S[places]),
            integers(np.array([shell.centre, system.equilibrium])),
        )
        half = np.zeros(system.A.shape, object)
        np.add.at(half, places[:2], entries * (ends[0] - ends[1])[places[2]])
        A, moved = rational(system.A), fmpq_mat(to_flint(half)) * fmpq(2) ** (exponent + shift)
        self.offset = rational(shell.centre[:, None]) - rational(system.equilibrium[:, None])
        self.push = self.form * (rational(corner.constant[:, None]) + (A + moved) * self.offset)
        drift = self.form * (A + 2 * moved)
        self.decay = -(drift + drift.transpose())


def _is_positive(decay: Any, push: Any, constant: Any) -> bool:
    """Whether ``yᵀ decay y - 2 yᵀ push + constant`` is. A plain quadratic form may be 0 at the centre."""
    if constant == 0 and not any(push.entries()):
        return is_positive_definite(decay)
    rows = [[*row, -each] for row, each in zip(decay.tolist(), push.entries(), strict=True)]
    return is_positive_definite(fmpq_mat([*rows, [*(-push).entries(), constant]]))


def _number(document: dict[str, Any], key: str) -> float:
    return real_number(key, field(document, key))


class Decrease(ABC):
    kind: ClassVar[str]

    @abstractmethod
    def to_dict(self, n: int) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def from_dict(cls, document: dict[str, Any], n: int) -> Self: ...

    @abstractmethod
    def check(self, corner: Corner, shell: Shell) -> Rounding | None:
        """Raise `ProofError` unless ``V`` falls all over the shell. Returns any caveat on rounding."""


@dataclass(frozen=True, eq=False)
class LosslessDecrease(Decrease):
    """φ conserves P, so there is no cubic term, and ``dV/dt < -rate · (V - inner²)`` everywhere."""

    kind = "lossless"
    rate: float

    def to_dict(self, n: int) -> dict[str, Any]:
        return {"rate": self.rate}

    @classmethod
    def from_dict(cls, document: dict[str, Any], n: int) -> Self:
        return cls(_number(document, "rate"))

    def check(self, corner: Corner, shell: Shell) -> Rounding | None:
        require(self.rate > 0, "the rate must be positive")
        about, rate = _AboutCentre(corner, shell), fraction(self.rate)
        flux = Flux(about.S, shell.P)
        require(flux.is_rounding, "φ is not lossless for P, even to within rounding")
        decay, constant = about.decay - about.form * rate, rate * shell.inner**2
        excess = about.form * 0 if flux.is_zero else flux.excess_at(about.offset)
        is_falling = _is_positive(decay + 4 * excess, about.push - excess * about.offset, constant)
        require(is_falling, "V does not fall everywhere outside the inner set")
        if flux.is_zero:
            return None
        # As given, the cubic term is at most V^1.5 / reach. That is convex, so two levels settle all between.
        reach = fraction(root_below(flux.level(about.form)))
        is_falling = reach > 0 and _is_positive(
            decay - about.form * (shell.inner / reach), about.push, constant
        )
        require(is_falling, "V does not fall on the inner set's edge, for the coefficients as given")
        far = rate * reach / 2
        level = far**2 if far > 2 * shell.inner else shell.inner**2
        return Rounding(
            flux.distance, root_below(level * least_ratio(rational(corner.unforced.energy), about.form))
        )


@dataclass(frozen=True, eq=False)
class TensorDecrease(Decrease):
    """The `tensor` bounds the cubic term by ``√V · yᵀ K y``, where its unit ball holds ``V ≤ reach²``.

    Along a ray, the bound on ``dV/dt / √V`` is then convex in ``√V``. So it is enough that it is negative on
    the two edges of the shell. The `rates` are the multipliers of ``V`` on those.
    """

    kind = "tensor"
    tensor: TensorWitness
    reach: float
    rates: Array

    def to_dict(self, n: int) -> dict[str, Any]:
        return self.tensor.to_dict(n) | {"reach": self.reach, "rates": encode_array(self.rates)}

    @classmethod
    def from_dict(cls, document: dict[str, Any], n: int) -> Self:
        return cls(
            TensorWitness.from_dict(document, n),
            _number(document, "reach"),
            square_array(document, "rates", 2, 1),
        )

    def check(self, corner: Corner, shell: Shell) -> None:
        require(shell.outer is not None, "this witness holds only within a radius")
        require(min(self.reach, *self.rates) > 0, "the reach and the rates must be positive")
        about, T, reach = _AboutCentre(corner, shell), rational(self.tensor.T), fraction(self.reach)
        form, decay = (T.transpose() * each * T for each in (about.form, about.decay))
        is_within = is_positive_definite(form - rational(np.eye(len(shell.P))) * reach**2)
        require(is_within, "the unit ball of T does not hold V ≤ reach²")
        K, push = self.tensor.bound(about.S, shell.P) / reach, T.transpose() * about.push
        for name, edge, rate in zip(("inner", "outer"), shell[2:], map(fraction, self.rates), strict=True):
            is_falling = _is_positive(decay - K * edge - form * rate, push, rate * edge**2)
            require(is_falling, f"V does not fall on the {name} set's edge")


@dataclass(frozen=True, eq=False)
class DrainedDecrease(Decrease):
    """``-dV/dt - rate · (V - inner²)`` is the sum of squares `decrease`, which has 1 in its basis.

    Its variables are the states less `origin`, in these `units`.
    """

    kind = "drained"
    rate: float
    origin: Array
    units: Array
    decrease: Squares

    def to_dict(self, n: int) -> dict[str, Any]:
        frame = {"origin": encode_array(self.origin), "units": encode_array(self.units)}
        return {"rate": self.rate, "decrease": encode_squares(self.decrease, n)} | frame

    @classmethod
    def from_dict(cls, document: dict[str, Any], n: int) -> Self:
        origin, units = (square_array(document, key, n, 1) for key in ("origin", "units"))
        return cls(_number(document, "rate"), origin, units, decode_squares(document, "decrease", n))

    def check(self, corner: Corner, shell: Shell) -> None:
        require(self.rate > 0, "the rate must be positive")
        start = corner.unforced.equilibrium
        origin, centre = (
            [fraction(a) - fraction(b) for a, b in zip(each, start, strict=True)]
            for each in (self.origin, shell.centre)
        )
        frame = Frame(np.diag(self.units), origin)
        V = frame.form(rational(shell.P), centre)
        field = [
            each + fraction(c)
            for each, c in zip(frame.of_x(corner.unforced.field), corner.constant, strict=True)
        ]
        require_in_basis("the decrease condition", self.decrease, np.zeros(1, int), "the constant")
        falling = -frame.rate(V, field) - fraction(self.rate) * (V - shell.inner**2)
        frame.require_squares("the decrease condition", falling, self.decrease)


DECREASES = (LosslessDecrease, TensorDecrease, DrainedDecrease)
