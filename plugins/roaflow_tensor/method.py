"""Maximises the tensor bound over every Lyapunov function of the linear part."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roaflow import Array, Candidate, Method, NoCandidate, QuadraticSystem, Run, System
from roaflow.ode.prove.hardness import hardest_corner
from roaflow.ode.prove.invariants import global_candidate
from roaflow.ode.prove.scaling import Scaling
from roaflow.ode.prove.symmetry import same_label, sign_labels
from roaflow.solvers.geometry import transform_quadratic
from roaflow.solvers.program import Program
from roaflow.support.threads import single_blas_thread
from roaflow.support.validation import require_positive
from roaflow_tensor.blocks import Blocks
from roaflow_tensor.objective import Evaluation, evaluate

_TRACE = 1e-3
_MOST_UNKNOWNS = 3000
_SHARPNESS = (4, 16, 64, 256, 1024, 4096)
_DECAY_MARGIN = 1e-4  # of the slowest rate, which keeps Aᵀ P + P A clear of singular


@dataclass(frozen=True)
class Tensor(Method):
    """A bound on the cubic term by matrix norms: no SDP, and O(n⁴) a step.

    L-BFGS runs on ``C`` in ``Aᵀ P + P A = -C Cᵀ``, in stages that smooth the two largest
    eigenvalues less and less. A stage ends after `iterations` steps, or when ten steps gain less
    than the relative `tolerance`.
    """

    name = "tensor"
    takes_ranges = True
    iterations: int = 250
    tolerance: float = 5e-5

    def __post_init__(self) -> None:
        require_positive(iterations=self.iterations, tolerance=self.tolerance)

    def propose(self, system: System, run: Run) -> Candidate:
        if candidate := global_candidate(system, nearly=True):
            return candidate
        if run.only_global:
            raise NoCandidate("no quadratic form proves global stability")
        ascent = Ascent(system, run)
        with single_blas_thread(), np.errstate(all="ignore"):
            C = ascent.start()
            for stage, sharpness in enumerate(_SHARPNESS):
                C = self._stage(ascent, C, sharpness, stage, run)
        return run.best()

    def _stage(self, ascent: Ascent, origin: Array, sharpness: float, stage: int, run: Run) -> Array:
        from scipy.optimize import OptimizeResult, minimize

        values: list[float] = []

        # Steps are relative to the stage's first factor, which preconditions them.
        def objective(step: Array) -> tuple[float, Array]:
            value, gradient = ascent.evaluate(origin @ step.reshape(origin.shape), sharpness)
            run.checkpoint((stage + len(values) / self.iterations) / len(_SHARPNESS))
            return value, (origin.mT @ gradient).ravel()

        def stop_when_stalled(intermediate_result: OptimizeResult) -> None:
            values.append(intermediate_result.fun)
            if len(values) > 10 and values[-11] - values[-1] < 2 * self.tolerance:
                raise StopIteration

        identity = np.broadcast_to(np.eye(origin.shape[-1]), origin.shape).ravel()
        options = {"maxiter": self.iterations, "maxfun": 2 * self.iterations, "maxcor": 20, "gtol": 0}
        found = minimize(
            objective, identity, method="L-BFGS-B", jac=True, callback=stop_when_stalled, options=options
        )
        return ascent.recentred(origin @ found.x.reshape(origin.shape))


class Ascent:
    """The objective as a function of ``C``. It records each better ``P`` in the run."""

    def __init__(self, system: System, run: Run) -> None:
        from roaflow_tensor.lyapunov import LyapunovSolver

        hardest: Any = hardest_corner(system)
        self._scaling = Scaling(hardest)
        self._run = run
        self._radius = 0.0
        self._pattern = same_label(sign_labels(system))
        self.blocks = blocks = Blocks(sign_labels(system))
        self._S = blocks.split_tensor(self._scaling.system.S)
        A = blocks.split_matrix(self._scaling.system.A, padding=-1.0)
        self._others = [self._corner(each) for each in system.quadratic_corners if each is not hardest]
        self._lyapunov = LyapunovSolver(A + _DECAY_MARGIN * np.eye(blocks.size))
        self._real = blocks.real[:, :, None] & blocks.real[:, None, :]
        self._padding = np.eye(blocks.size) * ~self._real

    def _corner(self, corner: QuadraticSystem) -> tuple[Array, Array]:
        """Return a corner's ``A`` and ``S``. A linear one gets a trace of φ, which makes its wall a slope."""
        T, time = self._scaling.T, self._scaling.time
        inverse = np.linalg.inv(T) * time
        S = transform_quadratic(corner.S, T, inverse) if corner.S.any() else _TRACE * self._scaling.system.S
        return self.blocks.split_matrix(inverse @ corner.A @ T, padding=-1.0), self.blocks.split_tensor(S)

    def _at_worst(self, P: Array, D: Array, sharpness: float) -> Evaluation:
        """Return a smooth maximum over the corners. The decay of the others is a function of `P`."""
        found = [evaluate(self.blocks, self._S, P, D, sharpness)]
        for A, S in self._others:
            each = evaluate(self.blocks, S, P, -(A.mT @ P + P @ A), sharpness)
            by_P = each.by_P - A @ each.by_D - each.by_D @ A.mT
            found.append(replace(each, by_P=by_P, by_D=0 * each.by_D))
        values = np.array([each.value for each in found])
        weights = np.exp(sharpness * (values - values.max()))
        by_P, by_D = (
            np.tensordot(weights / weights.sum(), [getattr(each, name) for each in found], 1)
            for name in ("by_P", "by_D")
        )
        worst = min(found, key=lambda each: each.level)
        return Evaluation(
            values.max() + np.log(weights.sum()) / sharpness, by_P, by_D, worst.level, worst.radius
        )

    def _forms(self, C: Array) -> tuple[Array, Array]:
        drain = (C @ C.mT) * self._real + self._padding
        P = self._lyapunov.solve(drain)
        return P, drain + 2 * _DECAY_MARGIN * P

    def evaluate(self, C: Array, sharpness: float) -> tuple[float, Array]:
        P, D = self._forms(C)
        try:
            found = self._at_worst(P, D, sharpness)
        except np.linalg.LinAlgError:
            return 1e3, np.zeros_like(C)
        if found.radius > self._radius:
            self._radius = found.radius
            self._run.record(self._scaling.to_original(self.blocks.join_matrix(P) / found.level))
        by_drain = found.by_D + self._lyapunov.solve(
            found.by_P + 2 * _DECAY_MARGIN * found.by_D, adjoint=True
        )
        return found.value, 2 * (by_drain * self._real) @ C

    def recentred(self, C: Array) -> Array:
        """Nearly the same point, with collapsed directions opened up so that they can move again."""
        return np.linalg.cholesky(self._forms(C)[1])

    def start(self) -> Array:
        """Return the best of the decays ``D = P₀^a``, where ``P₀`` solves the Lyapunov equation for ``D =
        I``.
        """
        identity = np.broadcast_to(np.eye(self.blocks.size), self._real.shape)
        sizes, axes = np.linalg.eigh(self._forms(identity)[0])
        starts = [(axes * np.abs(sizes)[:, None, :] ** (power / 2)) @ axes.mT for power in (0, 0.5, 1, -0.5)]
        best = min(starts, key=lambda C: self.evaluate(C, _SHARPNESS[0])[0])
        if not self._radius and self._others:
            best = self._common_start()
        if not self._radius:
            raise NoCandidate("the Lyapunov equation of A is too ill-conditioned for float64")
        return self.recentred(best)

    def _common_start(self) -> Array:
        """Return the ``C`` of a ``P`` that decays along every corner, from an SDP."""
        corners = [self._scaling.system.A, *(self.blocks.join_matrix(A) for A, _ in self._others)]
        program, identity = Program(_MOST_UNKNOWNS), np.eye(len(corners[0]))
        P, slack = program.symmetric(len(identity), self._pattern), program.scalar()
        program.require_psd(identity - P)
        for A in corners:
            program.require_psd(-(A.T @ P + P @ A) * (1 / np.linalg.norm(A, 2)) - slack * identity)
        program.minimize(-slack)
        solution = self._run.solve(program)
        if solution is not None and solution.value(slack) > 1e-9:
            form = solution.value(P)
            drain = self.blocks.split_matrix(-(corners[0].T @ form + form @ corners[0]), padding=1.0)
            with contextlib.suppress(np.linalg.LinAlgError):  # the slack was the solver's error
                self.evaluate(C := np.linalg.cholesky(drain), _SHARPNESS[0])
        if not self._radius:
            raise NoCandidate("the linear parts of the corners have no Lyapunov function in common")
        return C
