"""The two proofs for a channel flow: by the energy alone, and by the energy plus a form of finite rank."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb

from roaflow.checker.channel.balls import Balls
from roaflow.checker.channel.cubic import CubicBound, memory_needed
from roaflow.checker.channel.linear import Profiles, Wave
from roaflow.checker.channel.setting import Setting
from roaflow.checker.claims import Claim, Global, Regional
from roaflow.checker.exact import fraction
from roaflow.checker.witness import Witness, require
from roaflow.support.errors import ProofError
from roaflow.support.precision import ball_arithmetic
from roaflow.systems.channel import ChannelFlow
from roaflow.systems.system import Array

_BITS = 256  # for Arb, whose Legendre polynomials lose some


@contextmanager
def _arithmetic() -> Iterator[None]:
    with ball_arithmetic(_BITS), np.errstate(all="ignore"):
        yield


@dataclass(frozen=True, eq=False)
class ChannelEnergyWitness(Witness[ChannelFlow]):
    """The energy of every perturbation falls. `shear` is above ``|U'|``."""

    kind = "channel-energy"
    shear: float

    def check(self, system: ChannelFlow, V: Any, claim: Claim) -> None:
        require(
            isinstance(claim, Global) and V.Q is None, "this witness is for a global claim, by the energy"
        )
        with _arithmetic():
            setting = Setting(system, V.head, self.shear, 0)
            setting.require_damped_tail()
            profiles = Profiles(setting)
            for wave in V.head.waves:
                require(
                    Wave(profiles, *wave).energy_form().is_positive_definite(),
                    f"the energy is not shown to fall at the harmonic {wave}",
                )


@dataclass(frozen=True, eq=False)
class ChannelWitness(Witness[ChannelFlow]):
    """``V`` falls on ``V ≤ 1``. `W` and `H` have one Hermitian block for each wave of the head.

    Attributes
    ----------
    shear : above ``|U'|``.
    s : above the strain of ``w``, at any point and for any state in the set.
    epsilon : the weight on the tail, where that meets the head in the cubic term.
    W : above ``Q P⁻¹ Q``.
    H : the weight on the head, where that meets itself.
    """

    kind = "channel"
    shear: float
    s: float
    epsilon: float
    W: Array
    H: Array

    @property
    def tau(self) -> Any:
        """The cubic term takes at most this multiple of the tail's energy."""
        return 2 * (arb(self.s) + arb(self.epsilon))

    @property
    def spill(self) -> Balls:
        """The weight on what the strain throws from the head into the tail."""
        return Balls.enclosing(2 / arb(self.epsilon))

    def memory_needed(self, V: Any) -> float:
        return memory_needed(V.head)

    def trace_bound(self, rho: float) -> Any:
        """The square of an eigenvalue is at most 2/3 of the squared norm, in a matrix with no trace."""
        return 3 * (fraction(self.s) / fraction(rho)) ** 2 / 2

    def check(self, system: ChannelFlow, V: Any, claim: Claim) -> None:
        if not isinstance(claim, Regional) or V.Q is None:
            raise ProofError("this witness is for a finite radius, and a V with a form Q")
        require(min(self.s, self.epsilon) > 0, "s and ε must be positive")
        require(0 < claim.radius <= V.rho <= claim.peak, "ρ must lie between the radius and the peak")
        for name, blocks, first_kind in (("Q", V.Q, 1), ("W", self.W, 1), ("H", self.H, 0)):
            _require_symmetry(name, blocks, V.head.waves, blocks.shape[-1] // 2 + first_kind)
        with _arithmetic():
            setting = Setting(system, V.head, self.shear, self.tau)
            setting.require_damped_tail()
            profiles = Profiles(setting)
            waves = [Wave(profiles, *each) for each in V.head.waves]
            self._require_bounded_set(waves, V, claim)
            self._require_decrease(waves, V)

    def _require_bounded_set(self, waves: list[Wave], V: Any, claim: Regional) -> None:
        """Each condition on ``P = Γ⁻¹ + Q`` is multiplied by Γ on both sides, so that nothing is inverted."""
        most, least = (Balls.enclosing((arb(V.rho) / each) ** 2) for each in (claim.radius, claim.peak))
        for wave, Q, W in zip(waves, V.Q, self.W, strict=True):
            gram = wave.gram()
            half = gram @ Q
            P = gram + half @ gram
            require((most * gram - P).is_positive_definite(), "the ball of the radius is not inside V ≤ 1")
            require((P - least * gram).is_positive_definite(), "V ≤ 1 is not inside the ball of the peak")
            require(_is_above_quotient(Balls.of(W), half, P), "W is not above Q P⁻¹ Q")

    def _require_decrease(self, waves: list[Wave], V: Any) -> None:
        cubic = CubicBound(V.head, waves, Balls.of(self.W))
        require(
            cubic.trace_stays_below(self.trace_bound(V.rho)),
            "s is not above the strain of w",
        )
        T = Balls.enclosing(arb(V.rho) ** 2) * cubic.form(Balls.of(self.H), self.spill)
        for index, (wave, Q, H) in enumerate(zip(waves, V.Q, self.H, strict=True)):
            require(
                _is_above_quotient(
                    wave.linear_form(Balls.of(Q)) - T[index], Balls.of(np.eye(len(H))), Balls.of(H)
                ),
                f"V is not shown to fall at the harmonic {V.head.waves[index]}",
            )


def _is_above_quotient(A: Balls, B: Balls, C: Balls) -> bool:
    """Say whether ``C ≻ 0`` and ``A ≻ Bᴴ C⁻¹ B``, by Schur's complement."""
    return Balls.arranged(
        lambda parts: np.block([parts[:2], parts[2:]]), [C, B, B.H, A]
    ).is_positive_definite()


def _require_symmetry(name: str, blocks: Array, waves: list[tuple[int, int]], first_kind: int) -> None:
    """A block on an axis also stands for its own mirror image, so it must equal that."""
    for (j, k), block in zip(waves, blocks, strict=True):
        require(j > 0 or not block.imag.any(), f"{name} must be real where k_x = 0")
        require(
            k > 0 or not block[:first_kind, first_kind:].any(),
            f"{name} must not couple the two kinds of field where k_z = 0",
        )
