"""What the search makes least: a smooth stand-in for ``log(1 / radius²)``, with its gradient."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from roaflow import Array, ChannelFlow
from roaflow.proof import ChannelFunction, ChannelWitness
from roaflow_channel.basis import Basis, adjoint
from roaflow_channel.blocks import Blocks, power_traces
from roaflow_channel.kernels import Fields, Pointwise, Slab, values_at
from roaflow_channel.resolution import Resolution
from roaflow_channel.settings import SETTINGS

Map = Callable[..., Any]
_SHARP = 2**20  # a p-norm that is the largest eigenvalue to five digits


class Trial(NamedTuple):
    """A proof, to single precision. The eigenvalues of P lie between `least` and `most`."""

    V: ChannelFunction
    witness: ChannelWitness
    least: float
    most: float


class Objective:
    """The first unknown divides τ between s and ε, and the rest are C and F of each group of `Blocks`.

    `each` is a ``map`` that may use so many `threads`. The kernels have the precision of the type `real`.
    """

    def __init__(
        self,
        flow: ChannelFlow,
        resolution: Resolution,
        each: Map = map,
        threads: int = 1,
        real: Any = np.float32,
    ) -> None:
        self.resolution, self._each = resolution, lambda *arguments: list(each(*arguments))
        waves, N = np.array(resolution.head.waves), resolution.head.degree
        count = min(threads * math.ceil(resolution.size / (threads * SETTINGS.group_size)), len(waves))
        self.groups = self._each(
            lambda part: Blocks(Basis(flow, resolution, part)), np.array_split(waves, count)
        )
        self._cuts = np.cumsum([len(each.basis.waves) for each in self.groups])[:-1]
        bases = [each.basis for each in self.groups]
        head, strain = (np.concatenate(self._each(part, bases)) for part in (Basis.head, Basis.strain))
        fields = Fields(waves, head, strain, bases[0].is_odd, bases[0].is_even)
        self._type = float if bases[0].is_odd else complex
        parts = min(2 * threads, N // 2, math.ceil(resolution.size / SETTINGS.thread_size))
        self._kernels = self._each(
            lambda part: (Slab(fields, part, parts, real), Pointwise(fields, part, parts, real)), range(parts)
        )

    def vector(self, share: float, unknowns: list[tuple[Array, Array]]) -> Array:
        parts = (np.asarray(each, self._type).ravel().view(float) for pair in unknowns for each in pair)
        return np.concatenate([[share], *parts])

    def unknowns(self, x: Array) -> list[tuple[Array, Array]]:
        shapes = [(len(each.basis.waves), order, order) for each in self.groups for order in each.orders]
        parts = np.split(x[1:].view(self._type), np.cumsum(np.prod(shapes, axis=1))[:-1])
        blocks = [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]
        return list(zip(blocks[::2], blocks[1::2], strict=True))

    def _weights(self, x: Array) -> tuple[float, float]:
        """s and ε."""
        return float(expit(x[0]) * self.resolution.tau / 2), float(expit(-x[0]) * self.resolution.tau / 2)

    def bound(self, W: list[Array], H: list[Array], epsilon: float) -> tuple[list[Array], Array]:
        """T of each group, and the Legendre series of the trace of B."""
        whole_W, whole_H = np.concatenate(W), np.concatenate(H)

        def part(pair: tuple[Slab, Pointwise]) -> tuple[Array, Array]:
            T, trace = pair[1].forward(whole_W, 2 / epsilon)
            return T + pair[0].forward(whole_W, whole_H, 2 / epsilon), trace

        T, trace = _totals(self._each(part, self._kernels))
        return np.split(T, self._cuts), trace

    def _forward(self, x: Array) -> tuple[list[Array], list[Array]]:
        pairs = self._each(lambda group, unknowns: group.forward(*unknowns), self.groups, self.unknowns(x))
        return [W for W, _ in pairs], [H for _, H in pairs]

    def _samples(self, density: int) -> Array:
        N = self.resolution.head.degree
        return values_at(np.cos(np.linspace(0, np.pi, density * N + 1)), 2 * N)

    def __call__(self, x: Array, p: int) -> tuple[float, Array]:
        """Return the objective and its gradient, with the p-norm in place of each largest eigenvalue."""
        (s, epsilon), samples = self._weights(x), self._samples(SETTINGS.rough_samples)
        T, trace = self.bound(*self._forward(x), epsilon)
        loads = self._each(lambda group, T: power_traces(group.loads(T), p), self.groups, T)
        sizes = self._each(lambda group: power_traces(group.P, p), self.groups)
        strains = samples @ trace
        strain_logs = p * np.log(np.maximum(2 / 3 * strains / s**2, 1e-300))
        load = logsumexp(np.concatenate([strain_logs, *(logs for logs, _ in loads)]))
        size = logsumexp(np.concatenate([logs for logs, _ in sizes]))

        def weighted(traces: tuple[Array, Array], total: float) -> Array:
            # A share that is nothing is made exactly so, as subnormal numbers are very slow.
            return np.exp(np.maximum(traces[0] - total, -40))[:, None, None] * traces[1]

        T_slope = np.concatenate(
            self._each(lambda group, each: group.T_slope(weighted(each, load)), self.groups, loads)
        )
        strain_shares = np.exp(strain_logs - load)
        trace_slope, scale = strain_shares / strains @ samples, np.abs(T_slope).max()

        def part(pair: tuple[Slab, Pointwise]) -> tuple[Array, Array, float]:
            W, H, spill = pair[0].backward(T_slope / scale)
            more_W, more_spill = pair[1].backward(T_slope / scale, trace_slope / scale)
            return (W + more_W) * scale, H * scale, (spill + more_spill) * scale

        W, H, spill = _totals(self._each(part, self._kernels))
        slopes = self._each(
            lambda group, W, H, each: group.backward(W, H, weighted(each, size)),
            *(self.groups, np.split(W, self._cuts), np.split(H, self._cuts), sizes),
        )
        share = spill * 2 / epsilon * expit(x[0]) - 2 * strain_shares.sum() * expit(-x[0])
        return (load + size) / p, self.vector(share, slopes)

    def relative(self, x: Array, slope: Array) -> Array:
        """Return the steepest way, if a step is measured by how much it changes C and F for their size.

        A few of their directions must grow or shrink many times over, and this halves the steps.
        """

        def scaled(unknowns: tuple[Array, Array], slopes: tuple[Array, Array]) -> tuple[Array, Array]:
            C, F = (X @ (adjoint(X) @ G) for X, G in zip(unknowns, slopes, strict=True))
            return C, SETTINGS.F_freedom * F

        return self.vector(slope[0], self._each(scaled, self.unknowns(x), self.unknowns(slope.astype(float))))

    def trial(self, x: Array) -> Trial:
        """Return what `x` proves, with no smoothing."""
        (s, epsilon), (W, H) = self._weights(x), self._forward(x)
        W = [each + _margin_of(each) for each in W]
        T, trace = self.bound(W, H, epsilon)
        loads = self._each(lambda group, T: power_traces(group.loads(T), _SHARP)[0].max(), self.groups, T)
        strain = 2 / 3 * (self._samples(SETTINGS.fine_samples) @ trace).max() / s**2
        rho = float(np.max([strain, *np.exp(np.divide(loads, _SHARP))]) ** -0.5)
        sizes = np.concatenate(self._each(lambda group: np.linalg.eigvalsh(group.P), self.groups))
        Q = [each.P - np.eye(each.orders[0]) for each in self.groups]
        stored_Q, stored_W, stored_H = (
            np.concatenate(self._each(lambda group, part: group.basis.stored(part), self.groups, each))
            for each in (Q, W, H)
        )
        V = ChannelFunction(self.resolution.head, stored_Q, rho)
        witness = ChannelWitness(self.resolution.shear, s, epsilon, stored_W, stored_H)
        return Trial(V, witness, float(sizes.min(initial=1)), float(sizes.max(initial=1)))


def _totals(parts: list[Any]) -> list[Any]:
    return [sum(each) for each in zip(*parts, strict=True)]


def _margin_of(W: Array) -> Array:
    return SETTINGS.W_margin * np.abs(W).max(axis=(1, 2), keepdims=True, initial=1e-3) * np.eye(W.shape[-1])
