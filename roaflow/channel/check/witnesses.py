"""The proofs for a channel flow: by the energy alone, and by the energy plus a form of finite rank."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import arb

from roaflow.arithmetic.balls import Balls
from roaflow.arithmetic.matrices import fraction
from roaflow.channel.check import legendre
from roaflow.channel.check.absorbing import AbsorbingBall
from roaflow.channel.check.blocks import (
    channel_arithmetic,
    congruent_to_P,
    is_above_quotient,
    require_symmetry,
)
from roaflow.channel.check.cubic import CubicBound, at_mean_flow, memory_needed
from roaflow.channel.check.linear import Profiles, Wave
from roaflow.channel.check.setting import Setting
from roaflow.channel.check.terms import exchanged_terms, plain_terms
from roaflow.channel.model.flow import ChannelFlow
from roaflow.core.check.claims import Claim, Global, Regional
from roaflow.core.check.witness import Witness, require
from roaflow.support.arrays import Array
from roaflow.support.errors import ProofError


@dataclass(frozen=True, eq=False)
class ChannelEnergyWitness(Witness[ChannelFlow]):
    """The energy of every perturbation falls. `shear` is above ``|U'|``."""

    kind = "channel-energy"
    shear: float

    def check(self, system: ChannelFlow, V: Any, claim: Claim) -> None:
        require(
            isinstance(claim, Global) and V.Q is None, "this witness is for a global claim, by the energy"
        )
        with channel_arithmetic():
            setting = Setting(system, V.head, self.shear, 0)
            setting.require_damped_tail()
            profiles = Profiles(setting)
            for wave in V.head.waves:
                require(
                    Wave(profiles, *wave).energy_form().is_positive_definite(),
                    f"the energy is not shown to fall at the harmonic {wave}",
                )


@dataclass(frozen=True, eq=False)
class _CubicWitness(Witness[ChannelFlow]):
    """What each proof with a form Q has. Its arrays have one block for each wave of the head.

    Attributes
    ----------
    shear : above ``|U'|``.
    s : above the strain of ``w``, at any point and for any state in the set.
    epsilon : the weight on the tail, where that meets the head in the cubic term.
    """

    shear: float
    s: float
    epsilon: float

    @property
    def tau(self) -> Any:
        """The cubic term takes at most this multiple of the tail's energy."""
        return 2 * (arb(self.s) + arb(self.epsilon))

    @property
    def spill(self) -> Balls:
        """The weight on what the strain throws from the head into the tail."""
        return Balls.enclosing(2 / arb(self.epsilon))

    def memory_needed(self, V: Any) -> float:
        return memory_needed(V.head, components=15 if "X" in vars(self) else 6)

    def cubic_form(self, cubic: CubicBound, H: Balls, waves: list[Wave]) -> Balls:
        """Return T, which bounds the cubic term together with ``H⁻¹`` and τ."""
        return cubic.form(H, self.spill)

    def _waves(self, flow: ChannelFlow, V: Any) -> list[Wave]:
        """Build the fields of the head, once the blocks have their symmetry and viscosity damps the tail."""
        require(min(self.s, self.epsilon) > 0, "s and ε must be positive")
        for name, blocks in {"Q": V.Q, **vars(self)}.items():
            if isinstance(blocks, np.ndarray):
                require_symmetry(name, blocks, flow, V.head)
        setting = Setting(flow, V.head, self.shear, self.tau)
        setting.require_damped_tail()
        profiles = Profiles(setting)
        return [Wave(profiles, *each) for each in V.head.waves]

    def _require_decrease(
        self, flow: ChannelFlow, V: Any, waves: list[Wave], cubic: CubicBound, H: Array
    ) -> None:
        """``dV/dt`` is affine in ν, and T is free of it. So the two ends of a range settle all of it."""
        most = (fraction(self.s) / fraction(V.rho)) ** 2
        require(legendre.form_stays_below(cubic.squared_stretch(), most), "s is not above the strain of w")
        T, ends = Balls.enclosing(arb(V.rho) ** 2) * self.cubic_form(cubic, Balls.of(H), waves), [waves]
        if lowest := flow.physics.lowest_Re:
            ends.append(self._waves(flow.replace(Re=lowest, lowest_Re=None), V))
        for index, wave in (pair for each in ends for pair in enumerate(each)):
            linear, unit = wave.linear_form(Balls.of(V.Q[index])), Balls.of(np.eye(len(H[index])))
            require(
                is_above_quotient(linear - T[index], unit, Balls.of(H[index])),
                f"V is not shown to fall at the harmonic {V.head.waves[index]}",
            )
        if lowest == 0:
            _require_viscous_decrease(V, waves)


@dataclass(frozen=True, eq=False)
class ChannelWitness(_CubicWitness):
    """``V`` falls on ``V ≤ 1``.

    Attributes
    ----------
    W : above ``Q P⁻¹ Q``.
    H : the weight on the head, where that meets itself.
    """

    kind = "channel"
    W: Array
    H: Array

    @channel_arithmetic()
    def check(self, system: ChannelFlow, V: Any, claim: Claim) -> None:
        regional, waves = _regional(V, claim), self._waves(system, V)
        for wave, Q, W in zip(waves, V.Q, self.W, strict=True):
            P = _require_balls(wave, Q, V.rho, regional)
            require(is_above_quotient(Balls.of(W), wave.gram() @ Q, P), "W is not above Q P⁻¹ Q")
        self._require_decrease(
            system, V, waves, CubicBound(V.head, plain_terms(waves), Balls.of(self.W)), self.H
        )


@dataclass(frozen=True, eq=False)
class _ExchangingWitness(_CubicWitness):
    """`H` is the weight on the head, where that meets itself. `X`, `Y` and `Z` may be any blocks at all."""

    H: Array
    X: Array
    Y: Array
    Z: Array

    def _require_decrease_within(self, Sigma: Balls, flow: ChannelFlow, V: Any, waves: list[Wave]) -> None:
        terms = exchanged_terms(waves, V.Q, self.X, self.Y, self.Z)
        self._require_decrease(flow, V, waves, CubicBound(V.head, terms, Sigma), self.H)


@dataclass(frozen=True, eq=False)
class ExchangeWitness(_ExchangingWitness):
    """``V`` falls on ``V ≤ 1``, by the bound with an exchange. `Sigma` is above ``P⁻¹``."""

    kind = "channel-exchange"
    Sigma: Array

    @channel_arithmetic()
    def check(self, system: ChannelFlow, V: Any, claim: Claim) -> None:
        regional, waves = _regional(V, claim), self._waves(system, V)
        for wave, Q, Sigma in zip(waves, V.Q, self.Sigma, strict=True):
            P = _require_balls(wave, Q, V.rho, regional)
            require(is_above_quotient(Balls.of(Sigma), wave.gram(), P), "Σ is not above P⁻¹")
        self._require_decrease_within(Balls.of(self.Sigma), system, V, waves)


@dataclass(frozen=True, eq=False)
class AbsorbingWitness(_ExchangingWitness):
    """Every solution enters the `ball`, and ``V`` falls all over that, at this Re and at any smaller one.

    `theta` chooses the ellipsoid about 0 that holds the ball.
    """

    kind = "channel-global"
    theta: float
    ball: AbsorbingBall

    @channel_arithmetic()
    def check(self, system: ChannelFlow, V: Any, claim: Claim) -> None:
        require(
            isinstance(claim, Global) and V.Q is not None and V.rho == 1,
            "this witness is for a global claim, and a V with a form Q and ρ = 1",
        )
        require(system.dimensions == 3, "this witness is for three dimensions")
        require(self.theta > 0, "θ must be positive")
        self.ball.check(system)
        waves = self._waves(system, V)
        for wave, Q in zip(waves, V.Q, strict=True):
            require(congruent_to_P(wave, Q).is_positive_definite(), "V is not positive definite")
        self._require_decrease_within(self.ellipsoid(waves), system.replace(lowest_Re=0), V, waves)

    def cubic_form(self, cubic: CubicBound, H: Balls, waves: list[Wave]) -> Balls:
        """On the head, the term of the centre is known. So it enters as it is, in the place of its bound."""
        N, _ = at_mean_flow(cubic.terms, cubic.terms.g[0] @ self.ball.moments(waves[0]))
        return cubic.form(H, self.spill) + 2 * N - Balls.enclosing(1 + 1 / arb(self.theta)) * (N.H @ H @ N)

    def ellipsoid(self, waves: list[Wave]) -> Balls:
        """Return the Σ for which ``cᴴ Σ⁻¹ c ≤ 1`` all over the ball."""
        theta, middle = arb(self.theta), self.ball.moments(waves[0])
        blocks = [Balls.enclosing((1 + theta) * arb(self.ball.radius) ** 2) * each.gram() for each in waves]
        blocks[0] = blocks[0] + Balls.enclosing(1 + 1 / theta) * (middle @ middle.H)
        return Balls.arranged(np.stack, blocks)


def _regional(V: Any, claim: Claim) -> Regional:
    if not isinstance(claim, Regional) or V.Q is None:
        raise ProofError("this witness is for a finite radius, and a V with a form Q")
    require(0 < claim.radius <= V.rho <= claim.peak, "ρ must lie between the radius and the peak")
    return claim


def _require_balls(wave: Wave, Q: Array, rho: float, claim: Regional) -> Balls:
    """Return ``Γ P Γ``, once it has passed."""
    most, least = (Balls.enclosing((arb(rho) / each) ** 2) for each in (claim.radius, claim.peak))
    gram, P = wave.gram(), congruent_to_P(wave, Q)
    require((most * gram - P).is_positive_definite(), "the ball of the radius is not inside V ≤ 1")
    require((P - least * gram).is_positive_definite(), "V ≤ 1 is not inside the ball of the peak")
    return P


def _require_viscous_decrease(V: Any, waves: list[Wave]) -> None:
    for harmonic, wave, Q in zip(V.head.waves, waves, V.Q, strict=True):
        require(
            wave.viscous_form(Balls.of(Q)).is_positive_definite(),
            f"V is not shown to fall under viscosity alone at the harmonic {harmonic}",
        )
