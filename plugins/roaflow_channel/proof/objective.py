"""What the search makes least: a smooth stand-in for ``log(1 / radius²)``, with its gradient."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from roaflow import Array, ChannelFlow
from roaflow.channel.check.witnesses import ChannelWitness, ExchangeWitness
from roaflow.channel.model.function import ChannelFunction
from roaflow_channel.proof.basis import WaveBasis, adjoint
from roaflow_channel.proof.blocks import HeadBlocks, power_traces
from roaflow_channel.proof.bounds import ExchangeBound, Ingredients, PlainBound, paired, times
from roaflow_channel.proof.kernels import EXACT, Pointwise, Slab, WaveLayout, values_at
from roaflow_channel.proof.resolution import Resolution
from roaflow_channel.proof.settings import SETTINGS
from roaflow_channel.proof.table import table_for

Map = Callable[..., Any]
Kernels = list[tuple[Slab, Pointwise]]
Unknowns = list[list[Array]]  # for each group: C, F, and those of its bound

_SHARP = 2**20  # a p-norm that is the largest eigenvalue to five digits
_SCALARS = 1  # the first unknown divides τ between s and ε


class Trial(NamedTuple):
    """A proof, to single precision. The eigenvalues of P lie between `least` and `most`."""

    V: ChannelFunction
    witness: Any
    least: float
    most: float


class Objective:
    """The objective for a radius, by the bound with an `exchange` or without.

    `each` is a ``map`` that may use so many `threads`. The kernels have the precision of the type `real`.
    With the exchange, the steps take a rough rule for T, as long as the trials bear that out.
    """

    def __init__(
        self,
        flow: ChannelFlow,
        resolution: Resolution,
        each: Map = map,
        threads: int = 1,
        real: Any = np.float32,
        exchange: bool = False,
    ) -> None:
        self.resolution, self._each = resolution, lambda *arguments: list(each(*arguments))

        def bound(part: Array) -> PlainBound:
            return (ExchangeBound if exchange else PlainBound)(
                HeadBlocks(WaveBasis(flow, resolution, part)), real
            )

        waves, N = np.array(resolution.head.waves), resolution.head.degree
        count = min(threads * math.ceil(resolution.size / (threads * SETTINGS.group_size)), len(waves))
        self.bounds: list[Any] = self._each(bound, np.array_split(waves, count))
        self.groups, first = [each.blocks for each in self.bounds], self.bounds[0]
        self._cuts, basis = (
            np.cumsum([len(each.basis.waves) for each in self.groups])[:-1],
            first.blocks.basis,
        )
        core = np.concatenate([each.core for each in self.bounds])
        layout = WaveLayout(waves, core, N, basis.is_odd, basis.is_even, table_for(flow.dimensions, exchange))
        self._type, self._complex = float if basis.is_odd else complex, np.result_type(real, 1j)
        self._copies, self._has_exchange = layout.copies, bool(first.free)
        parts = min(2 * threads, N // 2, math.ceil(resolution.size * (1 + first.free) / SETTINGS.thread_size))

        def kernels(parts: int, density: float) -> Kernels:
            return [
                (Slab(layout, part, parts, real, density), Pointwise(layout, part, parts, real))
                for part in range(parts)
            ]

        self._exact = self._kernels = kernels(parts, EXACT)
        if self._has_exchange:
            self._exact = kernels(min(max(parts, resolution.size // SETTINGS.slab_size), N // 2), EXACT)
            self._kernels = kernels(parts, SETTINGS.rough_density)

    def vector(self, scalars: list[float], unknowns: Unknowns) -> Array:
        parts = (np.asarray(each, self._type).ravel().view(float) for group in unknowns for each in group)
        return np.concatenate([scalars, *parts])

    def unknowns(self, x: Array) -> Unknowns:
        orders = [*self.groups[0].orders, *[self.groups[0].orders[0]] * self.bounds[0].free]
        shapes = [(len(each.basis.waves), order, order) for each in self.groups for order in orders]
        parts = np.split(x[_SCALARS:].view(self._type), np.cumsum(np.prod(shapes, axis=1))[:-1])
        blocks = [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
        return [blocks[i : i + len(orders)] for i in range(0, len(blocks), len(orders))]

    def _weights(self, x: Array) -> tuple[float, float]:
        """Return s and ε."""
        return float(expit(x[0]) * self.resolution.tau / 2), float(expit(-x[0]) * self.resolution.tau / 2)

    def _forward(self, x: Array) -> tuple[Ingredients, Array]:
        """Return what the kernels take, and H, for all the waves."""

        def forward(bound: PlainBound, unknowns: list[Array]) -> tuple[Array, ...]:
            H = bound.blocks.forward(*unknowns[:2])
            return *bound.forward(unknowns[2:]), H

        *ingredients, H = map(
            np.concatenate, zip(*self._each(forward, self.bounds, self.unknowns(x)), strict=True)
        )
        return Ingredients(*ingredients), H

    def bound(
        self, x: Array, ingredients: Ingredients, H: Array, kernels: Kernels | None = None
    ) -> tuple[list[Array], Array]:
        """Return T of each group, and the Legendre series of the squared strain.

        By default it is exact, and keeps nothing for a gradient.
        """
        epsilon = self._weights(x)[1]
        g, Sigma, f, H = (np.asarray(each, self._complex) for each in (*ingredients, H))

        def part(pair: tuple[Slab, Pointwise]) -> tuple[Array, Array]:
            pulled, strain = pair[1].forward(g, Sigma, f, 2 / epsilon)
            pulled += pair[0].forward(g, Sigma, f, H, 2 / epsilon)
            if not kernels:
                pair[0].forget()
            return pulled, strain

        self._pulled, strain = _totals(self._each(part, kernels or self._exact))
        return np.split(paired(f, self._pulled) / self._copies, self._cuts), strain

    def _samples(self, density: int) -> Array:
        N = self.resolution.head.degree
        return values_at(np.cos(np.linspace(0, np.pi, density * N + 1)), 2 * N)

    def __call__(self, x: Array, p: int) -> tuple[float, Array]:
        """Return the objective and its gradient, with the p-norm in place of each largest eigenvalue."""
        (s, epsilon), samples = self._weights(x), self._samples(SETTINGS.rough_samples)
        ingredients, H = self._forward(x)
        T, strain = self.bound(x, ingredients, H, self._kernels)
        loads = self._each(lambda group, T: power_traces(group.loads(T), p), self.groups, T)
        strains = samples @ strain
        strain_logs = p * np.log(np.maximum(strains / s**2, 1e-300))
        load = logsumexp(np.concatenate([strain_logs, *(logs for logs, _ in loads)]))
        size, size_slopes = self._size(p)
        T_slope = self._each(lambda group, each: group.T_slope(_weighted(each, load)), self.groups, loads)
        strain_shares = np.exp(strain_logs - load)
        slopes, spill = self._backward(
            ingredients, H, np.concatenate(T_slope), strain_shares / strains @ samples, size_slopes
        )
        share = spill * 2 / epsilon * expit(x[0]) - 2 * strain_shares.sum() * expit(-x[0])
        return (load + size) / p, self.vector([share], slopes)

    def _size(self, p: int) -> tuple[float, list[Any]]:
        """Return ``log tr Pᵖ``, which sets the ball inside a level set, and its slopes over p."""
        sizes = self._each(lambda group: power_traces(group.P, p), self.groups)
        size = logsumexp(np.concatenate([logs for logs, _ in sizes]))
        return size, [_weighted(each, size) for each in sizes]

    def _backward(
        self, ingredients: Ingredients, H: Array, T_slope: Array, strain_slope: Array, P_slopes: list[Any]
    ) -> tuple[Unknowns, float]:
        """Return the slopes in the blocks and in the spill."""
        scale = float(np.abs(T_slope).max())  # which keeps single precision clear of underflow
        Z = (T_slope / (scale * self._copies)).astype(self._complex)

        def part(pair: tuple[Slab, Pointwise]) -> tuple[Array, Array, float]:
            of_g, of_f, spill = pair[0].backward(Z)
            more_of_g, more_spill = pair[1].backward(Z)
            return of_g + more_of_g + pair[1].stretch_backward(strain_slope / scale), of_f, spill + more_spill

        *pulled, spill = _totals(self._each(part, self._kernels))

        def of_the_kernels(*parts: Array) -> tuple[Array, ...]:
            g, Sigma, f, H, of_g, of_f, of_T, Z = parts
            Sigma_slope, H_slope = (
                scale * each.astype(complex) for each in (paired(g, of_g), paired(f, of_f))
            )
            if self._has_exchange:  # or else the fields are fixed
                g, f = times(of_g, 2 * scale * Sigma), 2 * scale * (times(of_f, H) + times(of_T, Z))
            return g, Sigma_slope, f, H_slope

        def of_the_unknowns(bound: PlainBound, P_slope: Any, slopes: list[Array]) -> list[Array]:
            P, free = bound.backward(Ingredients(*slopes[:3]))
            return [*bound.blocks.backward(slopes[3], P + P_slope), *free]

        whole = *ingredients, H, *pulled, self._pulled, Z
        slopes = self._each(of_the_kernels, *(np.split(each, self._cuts) for each in whole))
        return self._each(of_the_unknowns, self.bounds, P_slopes, slopes), scale * spill

    def relative(self, x: Array, slope: Array) -> Array:
        """Return the steepest way, if a step is measured by how much it changes C and F for their size.

        A few of their directions must grow or shrink many times over, and this halves the steps.
        """

        def scaled(unknowns: list[Array], slopes: list[Array]) -> list[Array]:
            C, F = (X @ (adjoint(X) @ G) for X, G in zip(unknowns[:2], slopes, strict=False))
            return [
                C,
                SETTINGS.F_freedom[self._has_exchange] * F,
                *(SETTINGS.exchange_freedom * each for each in slopes[2:]),
            ]

        blocks = self._each(scaled, self.unknowns(x), self.unknowns(slope.astype(float)))
        return self.vector(list(slope[:_SCALARS]), blocks)

    def trial(self, x: Array) -> Trial:
        """Return what `x` proves, with no smoothing."""
        (s, _), (ingredients, H) = self._weights(x), self._forward(x)
        Sigma = ingredients.Sigma + _margin_of(ingredients.Sigma)
        T, strain = self.bound(x, ingredients._replace(Sigma=Sigma), H)
        load = self._largest_load(T)
        if self._kernels is not self._exact:
            rough = self._largest_load(self.bound(x, ingredients, H, self._kernels)[0])
            if not load < rough * (1 + SETTINGS.rough_error):
                self._kernels = self._exact  # as the search has begun to exploit the rough rule
        strain = (self._samples(SETTINGS.fine_samples) @ strain).max() / s**2
        rho = float(np.max([strain, load]) ** -0.5)
        sizes = np.concatenate(self._each(lambda group: np.linalg.eigvalsh(group.P), self.groups))
        V = ChannelFunction(self.resolution.head, self._stored([each.Q for each in self.groups]), rho)
        witness = self._witness(x, np.split(Sigma, self._cuts), self._stored(np.split(H, self._cuts)))
        return Trial(V, witness, float(sizes.min(initial=1)), float(sizes.max(initial=1)))

    def _largest_load(self, T: list[Array]) -> float:
        logs = self._each(lambda group, T: power_traces(group.loads(T), _SHARP)[0].max(), self.groups, T)
        return float(np.exp(np.max(logs) / _SHARP))

    def _stored(self, parts: list[Array], change: Any = WaveBasis.stored) -> Array:
        return np.concatenate(self._each(lambda group, part: change(group.basis, part), self.groups, parts))

    def _witness(self, x: Array, Sigma: list[Array], H: Array) -> Any:
        numbers = self.resolution.shear, *self._weights(x)
        if not self._has_exchange:
            return ChannelWitness(*numbers, self._stored(Sigma), H)
        X, Y, Z = (self._stored([each.exchange[i] for each in self.bounds]) for i in range(3))
        return ExchangeWitness(*numbers, H, X, Y, Z, self._stored(Sigma, WaveBasis.stored_ellipsoid))


def _weighted(traces: tuple[Array, Array], total: float) -> Array:
    # A share that is nothing is kept from being subnormal, as such numbers are very slow.
    return np.exp(np.maximum(traces[0] - total, -40))[:, None, None] * traces[1]


def _totals(parts: list[Any]) -> list[Any]:
    return [sum(each) for each in zip(*parts, strict=True)]


def _margin_of(W: Array) -> Array:
    return SETTINGS.W_margin * np.abs(W).max(axis=(1, 2), keepdims=True, initial=1e-3) * np.eye(W.shape[-1])
