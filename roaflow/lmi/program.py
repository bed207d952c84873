"""A semidefinite program, independent of any solver."""

from __future__ import annotations

import logging
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roaflow.errors import BackendError, InputError, RoaflowError, TooLargeError, describe_exception
from roaflow.interfaces import Part
from roaflow.lmi.affine import Affine
from roaflow.system import Array

_log = logging.getLogger("roaflow")


@dataclass(frozen=True, eq=False)
class Solution:
    """The values of a program's unknowns, and one dual for each of its constraints."""

    unknowns: Array
    duals: list[Array]

    def value(self, expression: Affine) -> Array:
        return expression.at(self.unknowns)


class Backend(Part, ABC):
    """An SDP solver."""

    def require_available(self) -> None:
        """Raise `InputError`, saying what is missing, if this solver cannot run here."""

    @abstractmethod
    def solve(self, program: Program) -> Solution | None:
        """Minimise ``program.objective`` subject to ``program.constraints``.

        A square constraint is positive semidefinite, and a vector is nonnegative. The answer need
        not be accurate, as the caller checks it. Return None if there is none, or raise
        `ArithmeticError` or `ValueError`. Any other exception means that the backend is broken.
        """


class Program:
    """Minimise an affine objective subject to linear matrix inequalities."""

    def __init__(self, max_unknowns: int | None = None) -> None:
        self._max_unknowns = max_unknowns
        self.size = 0
        self.objective = Affine.of(0.0)
        self.constraints: list[Affine] = []

    def combination(self, basis: Array) -> Affine:
        """``Σ_k z_k basis[k]``, for new unknowns ``z_k``."""
        indices = np.arange(self.size, self.size + len(basis))
        self.size += len(basis)
        if self._max_unknowns is not None and self.size > self._max_unknowns:
            raise TooLargeError(
                f"the SDP needs more than the limit of {self._max_unknowns} unknowns; use the method 'auto'"
            )
        return Affine(np.zeros(basis.shape[1:]), indices, basis)

    def scalar(self) -> Affine:
        return self.combination(np.ones(1))

    def symmetric(self, n: int, pattern: np.ndarray | None = None) -> Affine:
        """An unknown symmetric matrix, zero outside the boolean `pattern`."""
        rows, columns = np.nonzero(np.triu(np.ones((n, n)) if pattern is None else pattern))
        basis = np.zeros((len(rows), n, n))
        basis[np.arange(len(rows)), rows, columns] = basis[np.arange(len(rows)), columns, rows] = 1
        return self.combination(basis)

    def require_psd(self, matrix: Affine) -> None:
        """Require the symmetric part of `matrix` to be positive semidefinite."""
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"only a square matrix can be positive semidefinite, not shape {matrix.shape}")
        if matrix.shape[0] == 1:
            self.require_nonnegative(matrix)
        else:
            self.constraints.append(matrix.map(lambda stack: (stack + stack.swapaxes(1, 2)) / 2))

    def require_nonnegative(self, expression: Affine) -> None:
        self.constraints.append(expression.map(lambda stack: stack.reshape(len(stack), -1)))

    def minimize(self, objective: Affine) -> None:
        self.objective = objective

    def solve(self, backend: Backend) -> Solution | None:
        """Solve without a budget; methods use `Run.solve`.

        An infeasible program or numerical trouble gives None. Raises `BackendError` for any other failure.
        """
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                solution = backend.solve(self)
            if solution is not None and np.shape(solution.unknowns) != (self.size,):
                raise BackendError(
                    f"it returned {np.size(solution.unknowns)} values for {self.size} unknowns"
                )
        except (Exception, SystemExit) as error:
            _log.debug("the backend %s failed", backend.name, exc_info=True)
            if _is_numerical(error):
                return None
            raise BackendError(
                f"the backend {backend.name} is broken: {describe_exception(error)}"
            ) from error
        return solution if solution and np.isfinite(solution.unknowns).all() else None

    def solve_pinned(self, solve: Solver, pins: dict[int, float]) -> tuple[Solution, Array] | None:
        """Solve with some unknowns held at given values.

        Also returns the derivative of the optimal value with respect to every unknown's pin.
        """
        values = np.zeros(self.size)
        values[list(pins)] = list(pins.values())
        free = np.ones(self.size, bool)
        free[list(pins)] = False
        renumbered = np.cumsum(free) - 1

        def pinned(expression: Affine) -> Affine:
            kept = free[expression.indices]
            return Affine(
                expression.at(values), renumbered[expression.indices[kept]], expression.coefficients[kept]
            )

        reduced = Program()
        reduced.size = int(free.sum())
        reduced.objective = pinned(self.objective)
        reduced.constraints = [pinned(constraint) for constraint in self.constraints]
        solution = solve(reduced)
        if solution is None:
            return None
        values[free] = solution.unknowns
        slopes = np.zeros(self.size)
        for constraint, dual in zip(self.constraints, solution.duals, strict=True):
            slopes[constraint.indices] -= np.tensordot(constraint.coefficients, dual, dual.ndim)
        return Solution(values, solution.duals), slopes


Solver = Callable[[Program], Solution | None]


def _is_numerical(error: BaseException) -> bool:
    """CVXOPT reports a rank defect by `ValueError`, and PICOS any poor end by `SolutionFailure`."""
    if isinstance(error, RoaflowError) or "licen" in f"{type(error).__name__} {error}".lower():
        return False
    return isinstance(error, ArithmeticError | ValueError) or type(error).__name__ == "SolutionFailure"


class WatchedBackend:
    """Solves for a caller that goes on after a failure, and keeps the first sign of a broken backend."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self.fault = ""
        self.faults_in_a_row = 0

    def solve(self, program: Program) -> Solution | None:
        try:
            solution = program.solve(self._backend)
        except BackendError as error:
            self.fault = self.fault or str(error)
            self.faults_in_a_row += 1
            return None
        self.faults_in_a_row = 0
        return solution
