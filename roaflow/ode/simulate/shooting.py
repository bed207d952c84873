"""A trajectory in segments that ends on a saddle's stable subspace, and Newton's method to close its gaps."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import cho_solve_banded, cholesky_banded, expm, schur

from roaflow.ode.simulate.flow import Flow
from roaflow.support.arrays import Array

_GROWTH_TIMES = 1.5  # in one segment
_CALL_WORK = 30_000  # of one Runge-Kutta step, which goes through Python


class Shooting:
    """Nodes are rows, a `duration` apart. Each segment takes so many Runge-Kutta `steps`.

    The saddle has so many `stable` and `unstable` directions, and any others are neutral.
    """

    def __init__(self, flow: Flow, saddle: Array) -> None:
        self._flow, self._system, self.saddle = flow, flow.system, saddle
        jacobian = self._system.jacobian(saddle)
        values = np.linalg.eigvals(jacobian)
        neutral = 1e-7 * min(np.abs(values).max(), 1.0)
        self.unstable = int(np.sum(values.real > neutral))
        form, axes, self.stable = schur(jacobian, sort=lambda real, _: real < -neutral)
        self._others = np.pad(
            axes[:, self.stable :].T, ((0, self.stable), (0, 0))
        )  # with zero rows, to be square
        self.duration = min(_GROWTH_TIMES / max(values.real.max(), neutral), 0.5)
        self.steps = int(2 * self.duration * max(np.abs(values).max(), self._system.fastest_rate)) + 4
        inside = axes[:, : self.stable]
        self._linear_flow = inside @ expm(self.duration * form[: self.stable, : self.stable]) @ inside.T

    def extended(self, nodes: Array, share: float, most: int) -> Array | None:
        """With nodes from the linear flow, until the last is off the saddle by this `share` of its norm."""
        offsets = [nodes[-1] - self.saddle]
        for _ in range(most - len(nodes) + 1):
            if np.linalg.norm(offsets[-1]) <= share * np.linalg.norm(self.saddle):
                return np.vstack([nodes[:-1], self.saddle + offsets])
            offsets.append(self._linear_flow @ offsets[-1])
        return None

    def reference(self, nodes: Array, samples: int) -> tuple[Array, Array]:
        """The gaps by SciPy's integrator, and its trajectory at so many `samples` in each segment."""
        shape, floor = nodes[:-1].shape, 1e-13 * np.linalg.norm(nodes, axis=1).min()

        def velocity(_: float, flat: Array) -> Array:
            self._flow.spend(_CALL_WORK // 4 + flat.size * shape[1] ** 2 // 16)
            return self._system.rhs(flat.reshape(shape)).ravel()

        times = np.linspace(0, self.duration, samples + 1)
        solved = solve_ivp(
            velocity, times[[0, -1]], nodes[:-1].ravel(), "DOP853", times, rtol=1e-12, atol=floor
        )
        if not solved.success:
            raise np.linalg.LinAlgError(solved.message)
        path = solved.y.reshape(*shape, -1).swapaxes(1, 2)
        return self._gaps(nodes, path[:, -1]), path[:, :-1].reshape(-1, shape[1])

    def _gaps(self, nodes: Array, ends: Array) -> Array:
        return np.vstack([ends - nodes[1:], self._others @ (nodes[-1] - self.saddle)])

    def linearised(self, nodes: Array) -> Linearised:
        n = self._system.n

        def slope(z: Array) -> Array:
            """The first row of each matrix is the state, and the rest are its derivatives."""
            rates = z @ self._system.jacobian(z[:, 0]).swapaxes(1, 2)
            rates[:, 0] = self._system.rhs(z[:, 0])
            return rates

        self._flow.spend(self.steps * (_CALL_WORK + len(nodes) * n**3 * 3 // 4))
        z = np.concatenate([nodes[:-1, None], np.tile(np.eye(n), (len(nodes) - 1, 1, 1))], axis=1)
        h = self.duration / self.steps
        for _ in range(self.steps):
            first = slope(z)
            second = slope(z + h / 2 * first)
            third = slope(z + h / 2 * second)
            z = z + h / 6 * (first + 2 * (second + third) + slope(z + h * third))
        return Linearised(
            self._gaps(nodes, z[:, 0]), np.concatenate([z[:, 1:].swapaxes(1, 2), [self._others]])
        )


class Linearised:
    """Moving the nodes by ``d`` adds ``slopes[i] d[i] - d[i + 1]`` to gap ``i``. The last has one term."""

    def __init__(self, gaps: Array, slopes: Array) -> None:
        self.gaps, self._slopes = gaps, slopes

    def mover(self, first_weight: float, weight: float) -> Callable[..., Array]:
        """The ``d`` that closes given gaps and minimises ``Σ weight |d[i]|² / 2 + pull · d[0]``."""
        slopes, (count, n) = self._slopes, self.gaps.shape
        ease = 1 / np.r_[first_weight, np.full(count - 1, weight)]
        # The multipliers solve a block tridiagonal system. These are its columns, from the diagonal down.
        columns = np.zeros((count, 3 * n, n))
        columns[:, :n] = slopes @ slopes.swapaxes(1, 2) * ease[:, None, None]
        columns[:-1, :n] += np.eye(n) / weight
        columns[-1, :n] += np.diag(~slopes[-1].any(axis=1))
        columns[:-1, n : 2 * n] = -slopes[1:] / weight
        bands = columns[:, np.arange(2 * n)[:, None] + np.arange(n), np.arange(n)]
        factor = cholesky_banded(np.hstack(list(bands)), lower=True, check_finite=False)

        def move(gaps: Array, pull: Array | float = 0.0) -> Array:
            forces = np.zeros_like(gaps)
            forces[0] = pull
            right = gaps - np.einsum("kij,kj->ki", slopes, forces * ease[:, None])
            multipliers = cho_solve_banded((factor, True), right.ravel(), check_finite=False).reshape(
                count, n
            )
            forces += np.einsum("kij,ki->kj", slopes, multipliers)
            forces[1:] -= multipliers[:-1]
            return -forces * ease[:, None]

        return move
