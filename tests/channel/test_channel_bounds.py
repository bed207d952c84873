"""Each inequality of the proof for a channel flow by itself, against sums taken plainly on a grid."""

import numpy as np
import pytest
import scipy.linalg
from numpy.polynomial import Polynomial, legendre

import roaflow
from channel_audit import Shapes
from helpers.channels import COUETTE, CURVED, LONG, WEIGHTS, Case, Y, dot, legendre_at_nodes, mean
from roaflow.arithmetic.balls import Balls
from roaflow.arithmetic.matrices import fraction
from roaflow.channel.check.legendre import form_stays_below
from roaflow.channel.check.setting import Setting
from roaflow.channel.check.witnesses import ChannelWitness
from roaflow.channel.model.function import Head


def witness(s=1.0, epsilon=1.0):
    return ChannelWitness(1.0, s, epsilon, None, None)


@pytest.fixture(scope="module", params=[COUETTE, CURVED], ids=["couette", "curved"])
def case(request):
    return Case(request.param)


@pytest.fixture(scope="module", params=[COUETTE, CURVED], ids=["couette", "curved"])
def one_mode(request):
    """Its only w is a mean flow, so that no inequality loses by a sum over modes."""
    one = Case(request.param, is_one_mode=True)
    one.D = one.on_grid({(0, 0): one.strains((0, 0))[..., -1]})
    return one


def test_T_is_the_plain_sum_over_triads(case):
    T, spill = case.T(case.H, 0.7), 0.7
    for block, wave in zip(T, case.head.waves, strict=True):
        plain = 0
        for other in case.disc:
            total = wave[0] + other[0], wave[1] + other[1]
            for thrown in np.einsum("ijym,jya->miya", case.strains(other), case.head_fields(wave)):
                lost = thrown - (total in case.disc) * (case.to_degree @ thrown)
                plain += spill * dot(lost, lost)
                if total in case.disc:
                    moments = dot(case.head_fields(total), thrown)
                    plain += moments.conj().T @ case.at(case.H, total) @ moments
        assert np.abs(block - plain).max() < 1e-12 * np.abs(plain).max()


def test_the_head_against_itself(case):
    for scale in (1e-2, 1, 1e2):
        (a, h, _), D, H = case.random_velocity(), case.random_strain(), scale * case.H
        assert 2 * abs(mean(h, h, D)) < case.form(np.linalg.inv(H), a) + case.form(case.T(H, 0), a)


def test_the_head_against_itself_is_tight(one_mode):
    fields = one_mode.head_fields((1, 1))
    sizes, axes = np.linalg.eigh(dot(fields, np.einsum("ijy,jya->iya", one_mode.D[0, 0], fields)))
    a = {(1, 1): axes[:, -1], (-1, -1): axes[:, -1].conj() * np.repeat([-1, 1], one_mode.count)}
    h, H = one_mode.head_on_grid(a), np.eye(2 * one_mode.count) / sizes[-1] + 0 * one_mode.H
    bound = one_mode.form(np.linalg.inv(H), a) + one_mode.form(one_mode.T(H, 0), a)
    assert 2 * mean(h, h, one_mode.D) == pytest.approx(bound, rel=1e-9)


def mixed_bound(case, a, t, epsilon):
    chosen = witness(s=1e-300, epsilon=epsilon)
    return float(chosen.tau) * mean(t, t) + case.form(case.T(0 * case.H, chosen.spill), a)


def test_the_head_against_the_tail(case, one_mode):
    for epsilon in (0.1, 10):
        (a, h, t), D = case.random_velocity(), case.random_strain()
        assert 4 * abs(mean(t, h, D)) < mixed_bound(case, a, t, epsilon)
    a, h, _ = one_mode.random_velocity()
    t = one_mode.tail_of(np.einsum("xzijy,xzjy->xziy", one_mode.D, h)) / 0.3
    assert 4 * mean(t, h, one_mode.D) == pytest.approx(mixed_bound(one_mode, a, t, 0.3), rel=1e-9)


def least_tau_for_the_strain(case, rho=0.5):
    low, high, stretch = 0.0, 1e3, case.cubic.squared_stretch()
    for _ in range(24):
        s = (low + high) / 2
        low, high = (low, s) if form_stays_below(stretch, (fraction(s) / fraction(rho)) ** 2) else (s, high)
    return float(witness(high, 1e-300).tau) / rho


def test_the_tail_against_itself(case):
    (_, _, t), D, tau = case.random_velocity(), case.random_strain(), least_tau_for_the_strain(case)
    assert (
        2 * abs(mean(t, t, D))
        < 2 * np.linalg.eigvalsh(np.moveaxis(D, -1, 0)).max() * mean(t, t)
        < tau * mean(t, t)
    )


def test_the_tail_against_itself_is_nearly_tight(one_mode):
    """A tail may sit where the strain is largest. A shear, with the eigenvalues 0 and ±1, loses √(3/4)."""
    largest = np.linalg.eigvalsh(np.moveaxis(one_mode.D, -1, 0)).max()
    assert 2 * largest / least_tau_for_the_strain(one_mode) == pytest.approx(0.75**0.5, rel=0.01)


def long_form(flow, shapes, kx, kz):
    """2ν‖∇u‖² + p(u), over a long expansion."""
    u, slope = (shapes.fields(kx, kz, each) for each in (0, 1))
    half = dot(u[:1], Polynomial(flow.U).deriv()(Y)[:, None] * u[1:2])
    return 2 / flow.Re * (dot(slope, slope) + (kx**2 + kz**2) * dot(u, u)) + half + half.conj().T


def test_the_finite_form_is_just_below_that_of_a_long_expansion(case):
    U, shear = (Polynomial(case.flow.U).deriv(each)(Y)[:, None] for each in (0, 1))
    for wave, ours, Q in zip(case.head.waves, case.waves, case.blocks(6, 4), strict=True):
        kx, kz = case.wavenumbers(wave)
        u, E = case.long.fields(kx, kz), case.of_Q.fields(kx, kz)
        rate = (case.long.fields(kx, kz, 2) - (kx**2 + kz**2) * u) / case.flow.Re - 1j * kx * U * u
        rate[0] -= shear * u[1]
        half, t = dot(u, E) @ Q @ dot(E, rate), u - case.to_degree @ u
        gap = long_form(case.flow, case.long, kx, kz) - case.tau * dot(t, t) - half - half.conj().T
        gap[np.ix_(case.leading, case.leading)] -= ours.linear_form(Balls.of(Q)).mid
        in_head = np.r_[: case.N - 1, LONG : LONG + case.N - 3]
        assert np.abs(gap[np.ix_(in_head, in_head)]).max() < 1e-11
        assert np.linalg.eigvalsh(gap).min() > -1e-11


def test_the_finite_form_is_the_formula_of_the_manual(case):
    """Its terms on the tail are too small to show in a comparison with a long expansion."""
    nu, b, m = 1 / case.flow.Re, 4.0 + case.tau, case.count - 1
    values, degree = legendre_at_nodes(m + 3), np.arange(m + 3)
    shear = Polynomial(case.flow.U).deriv()(Y)[:, None]

    def production(f):
        return dot(f[:1], shear * f[1:2]) + dot(f[1:2], shear * f[:1])

    for wave, ours in zip(case.head.waves, case.waves, strict=True):
        kx, kz = case.wavenumbers(wave)
        u, g = (values.T * WEIGHTS @ case.long.fields(kx, kz, each)[..., case.leading] for each in (0, 1))
        g[1, m + 2] = 0  # the next coordinate enters it too
        low, rim = values * (degree <= m) @ u, values * ((degree > case.N) & (degree <= m)) @ u
        toll = 4 / ((2 * m + 1) * (2 * m + 3)) * max(b - 2 * nu * (kx**2 + kz**2), 0)
        form = np.einsum("ila,l,ilb->ab", g.conj(), 2 * nu - toll * (degree >= m), g)
        form += (
            2 * nu * (kx**2 + kz**2) * dot(low, low) + production(low) - production(rim) - b * dot(rim, rim)
        )
        assert np.abs(ours.energy_form().mid - form).max() < 1e-13


def test_the_bound_on_high_degrees_is_nearly_tight():
    setting, size = Setting(roaflow.ChannelFlow(COUETTE, 30), Head((1,), 90), 1.0, 0), 400
    scale = np.sqrt(2 * np.arange(size + 1) + 1)
    integral = legendre.legint(np.diag(scale[:-1]), lbnd=-1) / scale[:, None]
    far = integral[setting.m + 1 :]
    assert not far[:, : setting.m].any()
    assert 0.75 < np.linalg.norm(far, 2) ** 2 / float(setting.delta) < 1


@pytest.mark.parametrize("rows", [(1, 1, 1, 1), (4,)])
@pytest.mark.parametrize("U", [(0, 1e-3), (1e-3, 0, -5e-4)])
def test_the_disc_is_just_as_large_as_poincare_needs(U, rows):
    flow, shapes = roaflow.ChannelFlow(U, 10, 5, 3), Shapes.of_certificates(12, 12, Y)
    kx, kz = (2 * np.pi / 5, 0) if len(rows) > 1 else (0, 2 * np.pi / 3)
    u = shapes.fields(kx, kz)
    slowest = scipy.linalg.eigvalsh(long_form(flow, shapes, kx, kz), dot(u, u))[0]
    Setting(flow, Head(rows, 8), 1.001e-3, 0.998 * slowest).require_damped_tail()
    with pytest.raises(roaflow.ProofError, match="leaves out the harmonic"):
        Setting(flow, Head(rows, 8), 1.001e-3, slowest).require_damped_tail()
