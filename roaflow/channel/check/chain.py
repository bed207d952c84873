"""Global stability by a chain of ellipsoids, which every solution enters in turn."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
from flint import arb

from roaflow.arithmetic.balls import Balls
from roaflow.channel.check import legendre
from roaflow.channel.check.blocks import (
    channel_arithmetic,
    congruent_to_P,
    is_above_quotient,
    require_symmetry,
)
from roaflow.channel.check.cubic import CubicBound, at_mean_flow, memory_needed
from roaflow.channel.check.linear import Profiles, Wave
from roaflow.channel.check.setting import Setting, orders_of
from roaflow.channel.check.terms import exchanged_terms
from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.model.function import Head
from roaflow.core.check.claims import Claim, Global
from roaflow.core.check.witness import Witness, require
from roaflow.support.arrays import Array
from roaflow.support.errors import ProofError
from roaflow.support.progress import report

MAX_LINKS = 24


def chain_fits(links: int, head: Head) -> bool:
    """Say whether a certificate can hold so many links, which share the limit of one head."""
    return links <= MAX_LINKS and Head.fits(links * max(head.rows), len(head.rows), head.degree)


class LinkForm(NamedTuple):
    """A link's blocks. `K` holds the set before it, and the others are as in the proof of a radius."""

    Q: Array
    H: Array
    X: Array
    Y: Array
    Z: Array
    K: Array


class Target(NamedTuple):
    """``W = V(u - φ e_x)`` falls at the rate ``ν kappa``, down to the `level`.

    The `centre` has the coefficients of φ, in the fields of Q at ``k = 0`` that run along x.
    """

    centre: tuple[float, ...]
    kappa: float
    level: float


class _Ellipsoid(NamedTuple):
    """Each solution ends up where ``(c - centre)ᴴ P (c - centre) ≤ level``. `forms` has each ``Γ P Γ``."""

    centre: Balls
    forms: list[Balls]
    level: float


@dataclass(frozen=True, eq=False)
class ChainLink:
    """One step of the chain. Only the first has no `form`, and only the last has no `target`.

    Attributes
    ----------
    s : above the strain of ``w - ψ e_x``, at any point and for any state in the set before it.
    epsilon, known_epsilon : the weights on the tail, where it meets the unknown and the known cubic terms.
    """

    form: LinkForm | None
    target: Target | None
    s: float
    epsilon: float
    known_epsilon: float


class LinkTest:
    """Shows that the W of a link falls all over the ellipsoid `before` it, at this Re and any smaller one."""

    def __init__(
        self, flow: ChannelFlow, head: Head, shear: float, link: ChainLink, before: _Ellipsoid | None
    ) -> None:
        self._head, self._link, self._before = head, link, before
        _, order, along_x = orders_of(flow, head)
        centre, self._kappa, self._level = link.target or Target((0.0,) * along_x, 0.0, 0.0)
        require(min(link.s, link.known_epsilon) > 0, "s and ε₀ must be positive")
        require(
            link.epsilon > 0 if link.form else link.epsilon == 0, "ε must be positive, or 0 in the first link"
        )
        require(not link.target or min(self._kappa, self._level) > 0, "κ and the level must be positive")
        require(len(centre) == along_x, f"the centre must have {along_x} coefficients")
        for name, blocks in link.form._asdict().items() if link.form else ():
            require_symmetry(name, blocks, flow, head)
        self._form = link.form or LinkForm(
            *[np.zeros((len(head.waves), order, order))] * len(LinkForm._fields)
        )

        self._nu = Setting(flow, head, shear, 0).nu
        tau = 2 * (arb(link.s) + link.epsilon + link.known_epsilon) + self._nu * self._kappa
        setting = Setting(flow, head, shear, tau)
        setting.require_damped_tail()
        profiles = Profiles(setting)
        self._waves = [Wave(profiles, *each) for each in head.waves]
        phi = np.pad(centre, (0, order - along_x))[:, None]
        self._moments = self._waves[0].gram() @ phi
        self._psi = self._form.Q[0] @ self._moments + phi

    def ellipsoid(self) -> _Ellipsoid:
        """Run the test, and return the set that this link leads to."""
        forms = list(map(congruent_to_P, self._waves, self._form.Q))
        require(all(each.is_positive_definite() for each in forms), "V is not positive definite")
        for index, (harmonic, whole, viscous) in enumerate(self.falls()):
            require(self._outweighs_H(whole, index), f"W is not shown to fall at the harmonic {harmonic}")
            require(
                viscous.is_positive_definite(),
                f"W is not shown to fall under viscosity alone at the harmonic {harmonic}",
            )
        return _Ellipsoid(self._moments, forms, self._level)

    def falls(self) -> Iterator[tuple[tuple[int, int], Balls, Balls]]:
        """Yield each harmonic, with its form below ``H⁻¹ - dW/dt - νκ (W - level)``, and that for ν alone."""
        cubic, nu = self._cubic_terms(), Balls.enclosing(self._nu)
        for index, (harmonic, wave) in enumerate(zip(self._head.waves, self._waves, strict=True)):
            Q = Balls.of(self._form.Q[index])
            drained = self._kappa * wave.V_form(Q)
            whole = wave.linear_form(Q) - nu * drained - cubic[index]
            viscous = wave.viscous_form(Q, self._kappa) - drained
            if index == 0 and self._link.target:
                whole, viscous = self._bordered(whole, nu), self._bordered(viscous, 1.0)
            yield harmonic, whole, viscous

    def _cubic_terms(self) -> Balls:
        """Return the blocks that bound the cubic terms, together with ``H⁻¹`` and τ."""
        link, (Q, H, X, Y, Z, K) = self._link, self._form
        terms = exchanged_terms(self._waves, Q, X, Y, Z)
        strain = self._waves[0].strain()[*np.transpose(terms.strain)] @ self._psi
        known = -strain.moved(lambda each: np.pad(each, [(0, len(terms.table) - len(each)), (0, 0), (0, 0)]))
        unknown = stretch = Balls.of(0)
        if self._before:
            self._require_ellipsoid(self._before)
            known = known + terms.g[0] @ self._before.centre
            bound = CubicBound(self._head, terms, Balls.of(K))
            stretch = bound.squared_stretch()
        self._require_s(known[terms.strain.index((0, 1))].real, stretch)
        if self._before:
            unknown = bound.form(Balls.of(H), Balls.enclosing(2 / arb(link.epsilon)))
        on_head, spill = at_mean_flow(terms, known)
        return unknown + 2 * on_head + Balls.enclosing(2 / arb(link.known_epsilon)) * spill

    def _require_ellipsoid(self, before: _Ellipsoid) -> None:
        root = Balls.enclosing(arb(before.level).sqrt())
        for wave, K, form in zip(self._waves, self._form.K, before.forms, strict=True):
            require(
                is_above_quotient(Balls.of(K), root * wave.gram(), form), "K does not hold the set before it"
            )

    def _require_s(self, half_slope: Balls, squared_stretch: Balls) -> None:
        """Each of ``s ± half_slope`` has the mean s. So if its square is never 0, it is positive."""
        constant = self._link.s * np.eye(len(half_slope.mid), 1)
        for room in (half_slope + constant, -half_slope + constant):
            require(
                legendre.form_stays_below(squared_stretch - room @ room.H, 0), "s is not above the strain"
            )

    def _bordered(self, form: Balls, nu: Any) -> Balls:
        """Add the terms of W that are linear in u, and those that are constant."""
        pull = nu * (self._psi.H @ self._waves[0].pull(self._kappa))
        slack = nu * (self._kappa * (-(self._moments.H @ self._psi) + self._level))
        return Balls.arranged(lambda parts: np.block([parts[:2], parts[2:]]), [form, pull.H, pull, slack])

    def _outweighs_H(self, form: Balls, index: int) -> bool:
        if not self._before:
            return form.is_positive_definite()
        H = self._form.H[index]
        return is_above_quotient(form, Balls.of(np.eye(len(H), len(form.mid))), Balls.of(H))


@dataclass(frozen=True, eq=False)
class ChainWitness(Witness[ChannelFlow]):
    """Each of the `links` draws solutions from one ellipsoid into the next, and the last draws them to 0.

    The first is Hopf's ball, which needs no set before it. `shear` is above ``|U'|``.
    """

    kind = "channel-chain"
    can_be_climbed_from = True
    shear: float
    links: Sequence[ChainLink]

    def memory_needed(self, V: Any) -> float:
        return memory_needed(V.head, components=15)

    def require_shape(self, V: Any) -> None:
        inner = [True] * (len(self.links) - 1)
        require(
            bool(inner)
            and [each.form is not None for each in self.links] == [False, *inner]
            and [each.target is not None for each in self.links] == [*inner, False],
            "every link but the first must have a form, and every link but the last a centre",
        )
        last = cast(LinkForm, self.links[-1].form)
        require(
            V.Q is not None and np.array_equal(V.Q, last.Q) and V.rho == 1, "V must be that of the last link"
        )

    @channel_arithmetic()
    def check(self, system: ChannelFlow, V: Any, claim: Claim) -> None:
        require(isinstance(claim, Global), "this witness is for a global claim")
        self.require_shape(V)
        before = None
        for number, link in enumerate(self.links, 1):
            report(f"checking link {number} of {len(self.links)}", (number - 1) / len(self.links))
            try:
                before = LinkTest(system, V.head, self.shear, link, before).ellipsoid()
            except ProofError as error:
                raise ProofError(f"in link {number} of {len(self.links)}, {error}") from None
