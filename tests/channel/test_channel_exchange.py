"""The exchange and the absorbing ball, against sums taken plainly on a grid."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
from numpy.polynomial import Legendre, Polynomial

import roaflow
from channel_audit import Shapes
from helpers.channels import COUETTE, CURVED, LONG, WEIGHTS, Case, Y, dot, legendre_at_nodes, mean
from roaflow.arithmetic.balls import Balls
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.channel.check.absorbing import AbsorbingBall
from roaflow.channel.check.cubic import CubicBound, at_mean_flow
from roaflow.channel.check.terms import exchanged_terms
from roaflow.channel.check.witnesses import AbsorbingWitness
from roaflow.channel.model.function import Head

CENTRE = (0.1, 0.9, -0.2, 0.3)


class Exchange(Case):
    """The case's W serves as Σ."""

    def __init__(self, U):
        super().__init__(U)
        self.Q = self.blocks(6, 4)
        self.X, self.Y, self.Z = (self.blocks(6, 4) @ self.blocks(6, 4) / 100 for _ in range(3))
        self.terms = exchanged_terms(self.waves, self.Q, self.X, self.Y, self.Z)
        self.cubic = CubicBound(self.head, self.terms, Balls.of(self.W))

    def field(self, wave, blocks, c):
        return self.of_Q.fields(*self.wavenumbers(wave)) @ self.at(blocks, wave) @ c

    def strain(self, wave, blocks, c):
        kx, kz = self.wavenumbers(wave)
        w, slope = (self.of_Q.fields(kx, kz, each) @ self.at(blocks, wave) @ c for each in (0, 1))
        gradient = np.array([1j * kx * w, slope, 1j * kz * w])
        return (gradient + gradient.swapaxes(0, 1)) / 2

    def parts(self, wave):
        """The h, Xc, z and D(Yc) of each coordinate."""
        h = self.head_fields(wave)
        c = dot(self.of_Q.fields(*self.wavenumbers(wave)), h)
        return (
            h,
            self.field(wave, self.X, c),
            2 * h - self.field(wave, self.Z, c),
            self.strain(wave, self.Y, c),
        )

    def thrown(self, wave, other, xi):
        """F(ξ; h) of the manual, where ξ has the `other` wavenumber."""
        h, Xc, _, DYc = self.parts(wave)
        return (
            np.einsum("ijy,jya->iya", self.strain(other, self.Q, xi), h)
            + np.einsum("ijya,jy->iya", DYc, self.field(other, self.X, xi))
            - np.einsum("ijy,jya->iya", self.strain(other, self.Y, xi), Xc)
        )

    def matrix(self, wave, other, xi):
        """The matrix of the symmetric form of N(ξ; h), from `wave` to the sum of the two."""

        def form(u, v):
            DQ, X, DY = (make(other, each, xi) for make, each in makers)
            return (
                np.einsum("iya,ijy,jyb,y->ab", u[0], DQ, v[0], WEIGHTS, optimize=True)
                + np.einsum("iy,ijya,jyb,y->ab", X, u[3], v[2], WEIGHTS, optimize=True)
                - np.einsum("iya,ijy,jyb,y->ab", u[1], DY, v[2], WEIGHTS, optimize=True)
            )

        makers = (self.strain, self.Q), (self.field, self.X), (self.strain, self.Y)
        tests, trials = (
            [each.conj() for each in self.parts(tuple(np.add(wave, other).tolist()))],
            self.parts(wave),
        )
        return (form(tests, trials) + form(trials, tests).T) / 2

    def components_on_grid(self, fields, is_odd, amplitudes, first_kind):
        """The checker's fields are for one quadrant, and the manual says how they extend."""
        profiles, mirror = {}, np.where(is_odd, -1, 1)[:, None, None]
        for j, k in self.disc:
            own = fields.mid[self.head.waves.index((abs(j), abs(k)))]
            own = mirror * own.conj() if j < 0 else own
            own = mirror * own * np.where(np.arange(own.shape[-1]) < first_kind, -1, 1) if k < 0 else own
            profiles[j, k] = own @ amplitudes[j, k] @ legendre_at_nodes(self.N + 1).T
        return self.on_grid(profiles)


@pytest.fixture(scope="module", params=[COUETTE, CURVED], ids=["couette", "curved"])
def case(request):
    return Exchange(request.param)


def test_N_at_the_moments_of_u_is_the_cubic_term_of_the_equations(case):
    waves = list(itertools.product(range(-4, 5), range(-3, 4)))
    a = case.real_amplitudes((2 * LONG,), waves, np.repeat([-1, 1], LONG))
    u, slope = ({k: case.long.fields(*case.wavenumbers(k), each) @ a[k] for k in waves} for each in (0, 1))
    gradient = case.on_grid(
        {
            k: np.array([1j * case.wavenumbers(k)[0] * u[k], slope[k], 1j * case.wavenumbers(k)[1] * u[k]])
            for k in u
        }
    )
    c = {k: dot(case.of_Q.fields(*case.wavenumbers(k)), u[k][..., None])[:, 0] for k in case.disc}
    w, velocity = case.on_grid({k: case.field(k, case.Q, c[k]) for k in case.disc}), case.on_grid(u)
    straight = -mean(w, np.einsum("xzjy,xzjiy->xziy", velocity, gradient))

    leading, terms = {k: a[k][case.leading] for k in case.disc}, case.terms
    tail = velocity - case.head_on_grid(leading)
    g = case.components_on_grid(terms.g, terms.odd_in_g, c, 4)
    f = case.components_on_grid(terms.f, terms.odd_in_f, leading, case.count) + terms.tail @ tail
    assert mean(tail, tail) > 0.1 * mean(velocity, velocity)
    assert mean(f, f, np.einsum("mab,xzmy->xzaby", terms.table, g)) == pytest.approx(straight, rel=1e-9)


def test_T_is_the_plain_sum_over_triads(case):
    T, spill = case.T(case.H, 0.7), 0.7
    for wave in [(0, 0), (2, 0), (0, 1), (1, 1)]:
        plain = 0
        for other in case.disc:
            total = wave[0] + other[0], wave[1] + other[1]
            for xi in np.linalg.cholesky(case.at(case.W, other)).T:
                thrown = case.thrown(wave, other, xi)
                lost = thrown - (total in case.disc) * (case.to_degree @ thrown)
                plain += spill * dot(lost, lost)
                if total in case.disc:
                    N = case.matrix(wave, other, xi)
                    plain += N.conj().T @ case.at(case.H, total) @ N
        assert np.abs(T[case.head.waves.index(wave)] - plain).max() < 1e-11 * np.abs(plain).max()


def global_witness(theta, radius=0.3):
    ball = AbsorbingBall(CENTRE, 1.0, radius, None, 1.0)
    return AbsorbingWitness(1.0, 1.0, 1e200, None, None, None, None, theta, ball)


def moments_of_the_centre(case):
    phi = Legendre([0, *CENTRE]).integ(lbnd=-1)(Y)
    return dot(case.of_Q.fields(0, 0)[:1], phi[None, :, None])[:, 0]


def test_the_term_of_the_centre_enters_as_it_is_and_the_rest_by_its_bound(case):
    witness, H = global_witness(theta=0.25), Balls.of(case.H)
    with ball_arithmetic(128):
        whole = witness.cubic_form(
            CubicBound(case.head, case.terms, witness.ellipsoid(case.waves)), H, case.waves
        )
        grams = Balls.arranged(np.stack, [each.gram() for each in case.waves])
        rest = 1.25 * 0.3**2 * CubicBound(case.head, case.terms, grams).form(H, Balls.of(0)).mid
    known = np.array([case.matrix(each, (0, 0), moments_of_the_centre(case)) for each in case.head.waves])
    assert np.abs(whole.mid - rest - 2 * known).max() < 1e-9 * np.abs(known).max()


def test_the_terms_of_a_known_mean_flow_are_plain_sums(case):
    moments = moments_of_the_centre(case).real
    with ball_arithmetic(128):
        on_head, spill = at_mean_flow(case.terms, case.terms.g[0] @ moments[:, None])
    for index, wave in enumerate(case.head.waves):
        thrown, plain = case.thrown(wave, (0, 0), moments), case.matrix(wave, (0, 0), moments)
        lost = thrown - case.to_degree @ thrown
        assert np.abs(on_head.mid[index] - plain).max() <= 1e-10 * np.abs(on_head.mid).max()
        assert np.abs(spill.mid[index] - dot(lost, lost)).max() <= 1e-10 * np.abs(spill.mid).max()
    assert min(np.abs(on_head.mid).max(), np.abs(spill.mid).max()) > 0


def test_the_ellipsoid_holds_the_ball_and_can_touch_it(case):
    middle, grams = moments_of_the_centre(case).real, [each.gram().mid.real for each in case.waves]
    length = np.vdot(middle, np.linalg.solve(grams[0], middle)).real ** 0.5
    for theta in (0.1, 1, 10, length / 0.3):
        with ball_arithmetic(128):
            Sigma = global_witness(theta).ellipsoid(case.waves).mid
        assert Sigma[1:] == pytest.approx((1 + theta) * 0.3**2 * np.array(grams[1:]))
        offsets = np.linalg.cholesky(grams[0]) @ case.random.normal(size=(6, 200))
        offsets[:, 0] = middle
        c = middle[:, None] + 0.3 * offsets / np.sum(offsets * np.linalg.solve(grams[0], offsets), 0) ** 0.5
        levels = np.sum(c * np.linalg.solve(Sigma[0], c), 0).real
        assert levels.max() < 1 + 1e-9
    assert levels[0] == pytest.approx(1)


def largest_kappa(flow, centre):
    """From dE/dt = 2⟨u - φ, Lu - (u·∇)u⟩, with no term integrated by parts."""
    shapes, phi, rates = Shapes.of_certificates(14, 14, Y), Legendre([0, *centre]).integ(lbnd=-1)(Y), []
    for j, k in list(itertools.product(range(3), repeat=2))[1:]:
        kx, kz = 2 * np.pi * j / flow.Lx, 2 * np.pi * k / flow.Lz
        u, slope, curve = (shapes.fields(kx, kz, each) for each in range(3))
        rate = (curve - (kx**2 + kz**2) * u) / flow.Re
        rate[0] -= Polynomial(flow.U).deriv()(Y)[:, None] * u[1]
        half = dot(u, rate) + dot(u, phi[:, None] * np.array([1j * kx * u[0], slope[0], 1j * kz * u[0]]))
        rates.append(scipy.linalg.eigvalsh(-half - half.conj().T, dot(u, u))[0])
    return min(rates) * flow.Re / 2


def least_radius(centre, kappa):
    """The mean flow less φ is a sum of sines, each of which can be chosen by itself."""
    waves = np.pi / 2 * np.arange(1, 400)
    y, weights = np.polynomial.legendre.leggauss(800)
    sizes = np.sin(np.outer(waves, y + 1)) @ (weights * Legendre([0, *centre]).integ(lbnd=-1)(y)) / 2**0.5
    return np.sum(sizes**2 * waves**4 / (4 * kappa * (waves**2 - kappa))) ** 0.5


@pytest.mark.parametrize(("U", "centre"), [(COUETTE, (0, 0.4)), ((0, 1, 0.2), (-0.1, 0.45, 0.05))])
def test_both_conditions_on_the_ball_are_tight(U, centre):
    flow = roaflow.ChannelFlow(U, 24, 3, 3)
    kappa = largest_kappa(flow, centre)
    assert largest_kappa(flow, np.negative(centre)) < kappa - 1 < 1.4

    def check(kappa, radius, centre=centre):
        with ball_arithmetic(256):
            AbsorbingBall(centre, kappa, radius, Head((3, 3, 2), 12), 2.2).check(flow)

    radius = least_radius(centre, 0.999 * kappa)
    check(0.999 * kappa, 1.0001 * radius)
    with pytest.raises(roaflow.ProofError, match="E is not shown to fall"):
        check(1.001 * kappa, 2 * radius)
    with pytest.raises(roaflow.ProofError, match="E is not shown to fall"):
        check(0.999 * kappa, 2 * radius, tuple(-each for each in centre))
    with pytest.raises(roaflow.ProofError, match="mean flow is not shown to enter"):
        check(0.999 * kappa, 0.9999 * radius)


def test_kappa_must_be_below_the_slowest_decay_of_a_mean_flow():
    ball, flow = (
        AbsorbingBall((0.0,), 0.999 * np.pi**2 / 4, 1.0, Head((2, 2), 10), 1.1),
        roaflow.ChannelFlow(COUETTE, 1),
    )
    with ball_arithmetic(256):
        ball.check(flow)
        with pytest.raises(roaflow.ProofError, match="mean flow is not shown to enter"):
            replace(ball, kappa=1.001 * np.pi**2 / 4).check(flow)


def test_the_viscous_form_is_just_below_that_of_a_long_expansion(case):
    for wave, ours, Q in zip(case.head.waves, case.waves, case.Q, strict=True):
        kx, kz = case.wavenumbers(wave)
        u, E = case.long.fields(kx, kz), case.of_Q.fields(kx, kz)
        laplacian = case.long.fields(kx, kz, 2) - (kx**2 + kz**2) * u
        half = dot(u, laplacian) + dot(u, E) @ Q @ dot(E, laplacian)
        gap = -half - half.conj().T
        gap[np.ix_(case.leading, case.leading)] -= ours.viscous_form(Balls.of(Q)).mid
        in_head = np.r_[: case.N - 1, LONG : LONG + case.N - 3]
        assert np.abs(gap[np.ix_(in_head, in_head)]).max() < 1e-9
        assert np.linalg.eigvalsh(gap).min() > -1e-9
