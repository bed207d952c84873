"""Fields of a channel flow on a plain grid, against which to test the checker."""

import itertools

import numpy as np
import pytest
from flint import ctx
from numpy.polynomial import legendre

import roaflow
from channel_audit import Shapes, block_at
from roaflow.arithmetic.balls import Balls
from roaflow.channel.check.cubic import CubicBound
from roaflow.channel.check.linear import Profiles, Wave
from roaflow.channel.check.setting import Setting
from roaflow.channel.check.terms import plain_terms
from roaflow.channel.model.function import Head
from roaflow.support.errors import ProofError

Y, WEIGHTS = legendre.leggauss(48)
WEIGHTS = WEIGHTS / 2
LONG = 30  # fields of each kind, in a long expansion
COUETTE, CURVED = (0, 1), (0.3, 1, -0.5, 0.4)
GRID = 16  # points in x and z


def legendre_at_nodes(count):
    return legendre.legvander(Y, count - 1) * np.sqrt(2 * np.arange(count) + 1)


def dot(f, g):
    return np.einsum("iya,y,iyb->ab", f.conj(), WEIGHTS, g)


class Case:
    """A small head with random blocks."""

    def __init__(self, U, is_one_mode=False):
        self.flow, self.random = roaflow.ChannelFlow(U, 15, 5, 3), np.random.default_rng(len(U))
        self.head, self.tau = Head((3, 2), len(U) + 4), 1.5
        with ctx.workprec(128):
            self.setting = Setting(self.flow, self.head, 4.0, self.tau)
            self.waves = [Wave(Profiles(self.setting), *each) for each in self.head.waves]
        self.N, self.count = self.head.degree, self.setting.m + 1
        self.of_Q, self.long = Shapes.of_certificates(4, 2, Y), Shapes.of_certificates(LONG, LONG, Y)
        self.leading = np.r_[: self.count, LONG : LONG + self.count]
        self.disc = sorted({(a * j, b * k) for j, k in self.head.waves for a in (1, -1) for b in (1, -1)})
        self.W, self.H = self.blocks(6, 4), self.blocks(2 * self.count, self.count)
        if is_one_mode:
            self.W = np.zeros_like(self.W)
            self.W[0, 1, 1] = 1
        self.cubic = CubicBound(self.head, plain_terms(self.waves), Balls.of(self.W))
        self.to_degree = legendre_at_nodes(self.N + 1) @ legendre_at_nodes(self.N + 1).T * WEIGHTS

    def blocks(self, order, first_kind):
        roots = self.random.normal(size=(len(self.waves), order, 2 * order)).view(complex)
        blocks, kinds = roots @ roots.conj().mT, np.arange(order) < first_kind
        for block, (j, k) in zip(blocks, self.head.waves, strict=True):
            block[:] = (block if j else block.real) * (np.equal.outer(kinds, kinds) | (k > 0))
        return blocks

    def wavenumbers(self, wave):
        return 2 * np.pi * np.array(wave) / [self.flow.Lx, self.flow.Lz]

    def at(self, blocks, wave):
        return block_at(blocks, self.head.waves, *wave, 4 if blocks.shape[-1] == 6 else self.count)

    def head_fields(self, wave):
        return self.to_degree @ self.long.fields(*self.wavenumbers(wave))[..., self.leading]

    def strains(self, wave):
        """The G_m of one wavenumber, as (component, component, node, m)."""
        (kx, kz), (sizes, axes) = self.wavenumbers(wave), np.linalg.eigh(self.at(self.W, wave))
        w, slope = (self.of_Q.fields(kx, kz, each) @ (axes * np.sqrt(np.abs(sizes))) for each in (0, 1))
        gradient = np.array([1j * kx * w, slope, 1j * kz * w])
        return (gradient + gradient.swapaxes(0, 1)) / 2

    def on_grid(self, profiles):
        """The real part of a sum over waves."""
        whole = np.zeros((GRID, GRID, *next(iter(profiles.values())).shape), complex)
        for wave, profile in profiles.items():
            whole[wave] = profile
        return np.fft.ifft2(whole, axes=(0, 1), norm="forward").real

    def real_amplitudes(self, shape, waves, flips):
        """Those of a real field: at -k they are the conjugates, with the sign of the first kind changed."""
        drawn = {each: self.random.normal(size=(*shape, 2)).view(complex)[..., 0] for each in waves}
        return {(j, k): (drawn[j, k] + drawn[-j, -k].conj() * (flips if j or k else 1)) for j, k in waves}

    def random_strain(self):
        """D(w) on the grid, for some η of length 1."""
        eta = {each: self.random.normal(size=12).view(complex) for each in self.disc}
        length = np.linalg.norm(list(eta.values()))
        return self.on_grid({each: self.strains(each) @ eta[each] / length for each in self.disc})

    def random_velocity(self):
        """The coordinates of its head, and its head and long tail on the grid."""
        waves = list(itertools.product(range(-4, 5), range(-3, 4)))
        a = self.real_amplitudes((2 * LONG,), waves, np.repeat([-1, 1], LONG))
        a = {wave: each * np.tile(np.arange(1, LONG + 1), 2) for wave, each in a.items()}
        u = self.on_grid({wave: self.long.fields(*self.wavenumbers(wave)) @ a[wave] for wave in waves})
        leading = {wave: a[wave][self.leading] for wave in self.disc}
        h = self.head_on_grid(leading)
        return leading, h, u - h

    def head_on_grid(self, a):
        return self.on_grid({wave: self.head_fields(wave) @ each for wave, each in a.items()})

    def tail_of(self, field):
        spectrum = np.fft.fft2(field, axes=(0, 1), norm="forward")
        return field - self.on_grid({wave: spectrum[wave] @ self.to_degree.T for wave in self.disc})

    def form(self, blocks, a):
        return sum(np.vdot(each, self.at(blocks, wave) @ each).real for wave, each in a.items())

    def T(self, H, spill):
        return self.cubic.form(Balls.of(H), Balls.of(spill)).mid


def mean(f, g, D=None):
    return np.mean(
        np.sum(f * WEIGHTS * (g if D is None else np.einsum("xzijy,xzjy->xziy", D, g)), axis=(2, 3))
    )


def rejects(certificate, failure, error=ProofError):
    with pytest.raises(error, match=failure):
        roaflow.verify(certificate)
