"""A semidefinite program, independent of any solver."""

from __future__ import annotations

import logging
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from roaflow.solvers.affine import Affine
from roaflow.solvers.sparse import SparseAffine
from roaflow.support.arrays import Array
from roaflow.support.ending import Ending, How
from roaflow.support.errors import BackendError, InputError, RoaflowError, TooLargeError, describe_exception
from roaflow.support.part import Part

_log = logging.getLogger("roaflow")


@dataclass(frozen=True, eq=False)
class Solution:
    """The values of a program's unknowns, one dual for each of its constraints, and one for each equality.

    The duals make ``objective - Σ ⟨dual, constraint⟩ - Σ ⟨dual, equality⟩`` constant in the unknowns.
    `stalled` says that the solver stopped short of its tolerances. `state` is a backend's own, to go on from.
    """

    unknowns: Array
    duals: list[Array]
    equality_duals: list[Array] = field(default_factory=list)
    stalled: bool = False
    state: Any = None

    def value(self, expression: Affine) -> Array:
        return expression.at(self.unknowns)


class Attempt(NamedTuple):
    """How a solve ended, and its answer if it left one."""

    ending: Ending
    solution: Solution | None = None


class Backend(Part, ABC):
    """An SDP solver. Only one that sets `takes_equalities` is ever handed a program that has any."""

    takes_equalities: bool = False
    is_first_order: bool = False  # it gets programs too large for a Schur complement, and may be inaccurate
    is_default: bool = False  # a method that names it asks for no solver in particular

    def require_available(self) -> None:
        """Raise `InputError`, saying what is missing, if this solver cannot run here."""

    @abstractmethod
    def solve(self, program: Program) -> Solution | None:
        """Minimise ``program.objective`` subject to ``program.constraints`` and ``program.equalities``.

        A square constraint is positive semidefinite, a vector is nonnegative, and an equality is zero.
        The answer need not be accurate, as the caller checks it. Return None if there is none, or
        raise `ArithmeticError` or `ValueError`. Any other exception means that the backend is broken.

        Each constraint is ``constant + Σ z[indices[k]] · coefficients[k]``, and its `rows` are the
        coefficients as a sparse matrix.
        """


class Program:
    """Minimise an affine objective subject to linear matrix inequalities and equalities.

    Attributes
    ----------
    checkpoint : a backend may call this during a long solve, to show progress and let a budget end it.
    deadline : the reading of `time.perf_counter` at which a backend should give up, if it can.
    found_infeasible : a backend sets this to say that its None is a verdict, and not a stall.
    prefers_first_order : it goes to SCS, unless the user named a solver.
    accuracy, max_iterations : what is asked of a first-order solver.
    warm_start : the `Solution.state` of a program that is nearly the same, for a backend that can use it.
    dual_scale : if set, the program is well scaled as it is, and this weighs its duals in that solver.
    """

    def __init__(self, max_unknowns: int | None = None) -> None:
        self._max_unknowns = max_unknowns
        self.size = 0
        self.objective = Affine.of(0.0)
        self.constraints: list[Affine] = []
        self.equalities: list[Affine] = []
        self.prefers_first_order, self.accuracy, self.max_iterations = False, 1e-7, 20_000
        self.dual_scale: float | None = None
        self.checkpoint: Callable[[], None] = lambda: None
        self.deadline = np.inf
        self.warm_start: Any = None
        self.found_infeasible = False

    def _new_unknowns(self, count: int) -> np.ndarray:
        self.size += count
        if self._max_unknowns is not None and self.size > self._max_unknowns:
            raise TooLargeError(
                f"the SDP needs more than the limit of {self._max_unknowns} unknowns; use the method 'auto'"
            )
        return np.arange(self.size - count, self.size)

    def combination(self, basis: Array) -> Affine:
        """``Σ_k z_k basis[k]``, for new unknowns ``z_k``."""
        return Affine(np.zeros(basis.shape[1:]), self._new_unknowns(len(basis)), basis)

    def scalar(self) -> Affine:
        return self.combination(np.ones(1))

    def vector(self, size: int) -> SparseAffine:
        """A vector of new unknowns, of any length. Whatever is built from it stays sparse."""
        from scipy.sparse import eye_array

        return SparseAffine(np.zeros(size), self._new_unknowns(size), eye_array(size))

    def symmetric(self, n: int, pattern: np.ndarray | None = None) -> Affine:
        """An unknown symmetric matrix, zero outside the boolean `pattern`."""
        rows, columns = np.nonzero(np.triu(np.ones((n, n)) if pattern is None else pattern))
        basis = np.zeros((len(rows), n, n))
        basis[np.arange(len(rows)), rows, columns] = basis[np.arange(len(rows)), columns, rows] = 1
        return self.combination(basis)

    def require_psd(self, matrix: Affine) -> int:
        """Require the symmetric part of `matrix` to be positive semidefinite. Returns its dual's index."""
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"only a square matrix can be positive semidefinite, not shape {matrix.shape}")
        self.constraints.append(matrix.flattened() if matrix.shape[0] == 1 else matrix.symmetrized())
        return len(self.constraints) - 1

    def require_nonnegative(self, expression: Affine) -> int:
        self.constraints.append(expression.flattened())
        return len(self.constraints) - 1

    def require_zero(self, expression: Affine) -> int:
        """Require each entry to be 0. Returns the index of its dual in ``Solution.equality_duals``."""
        self.equalities.append(expression.flattened())
        return len(self.equalities) - 1

    def minimize(self, objective: Affine) -> None:
        self.objective = objective

    def attempt(self, backend: Backend) -> Attempt:
        """Solve without a budget, and say how it ended. Raises `InputError` if the backend cannot take it."""
        if self.equalities and not backend.takes_equalities:
            raise InputError(
                f"this SDP has equalities, and the backend {backend.name} does not set takes_equalities; "
                "use the solver cvxopt"
            )
        self.found_infeasible = False
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                solution = backend.solve(self)
            if solution is None:
                return Attempt(Ending(How.INFEASIBLE if self.found_infeasible else How.STALLED))
            self._require_shapes(solution)
        except TooLargeError as error:
            raise TooLargeError(f"the backend {backend.name} cannot take this SDP: {error}") from None
        except (Exception, SystemExit) as error:
            _log.debug("the backend %s failed", backend.name, exc_info=True)
            if _is_numerical(error):
                return Attempt(Ending(How.STALLED, describe_exception(error)))
            return Attempt(
                Ending(How.BROKEN, f"the backend {backend.name} is broken: {describe_exception(error)}")
            )
        if not np.isfinite(solution.unknowns).all():
            return Attempt(Ending(How.STALLED, "the answer is not finite"))
        return Attempt(Ending(How.STALLED if solution.stalled else How.SOLVED), solution)

    def _require_shapes(self, solution: Solution) -> None:
        if np.shape(solution.unknowns) != (self.size,):
            raise BackendError(f"it returned {np.size(solution.unknowns)} values for {self.size} unknowns")
        if len(solution.equality_duals) != len(self.equalities):
            raise BackendError("it did not return a dual for each equality")

    def solve(self, backend: Backend) -> Solution | None:
        """Solve without a budget; methods use `Run.solve`.

        An infeasible program or numerical trouble gives None. Raises `BackendError` for any other failure.
        """
        ending, solution = self.attempt(backend)
        if ending.how is How.BROKEN:
            raise BackendError(ending.cause)
        return solution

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
            kept = np.flatnonzero(free[expression.indices])
            constant, indices = expression.at(values), renumbered[expression.indices[kept]]
            if isinstance(expression, SparseAffine):
                return SparseAffine(constant, indices, expression.rows[kept])
            return Affine(constant, indices, expression.coefficients[kept])

        reduced = Program()
        reduced.size = int(free.sum())
        reduced.objective = pinned(self.objective)
        reduced.constraints = [pinned(constraint) for constraint in self.constraints]
        reduced.equalities = [pinned(equality) for equality in self.equalities]
        solution = solve(reduced)
        if solution is None:
            return None
        values[free] = solution.unknowns
        slopes = np.zeros(self.size)
        duals = [*solution.duals, *solution.equality_duals]
        for each, dual in zip(self.constraints + self.equalities, duals, strict=True):
            slopes[each.indices] -= each.adjoint(dual)
        return Solution(values, solution.duals, solution.equality_duals, solution.stalled), slopes


Solver = Callable[[Program], Solution | None]


def _is_numerical(error: BaseException) -> bool:
    """CVXOPT reports a rank defect by `ValueError`, and PICOS any poor end by `SolutionFailure`."""
    if isinstance(error, RoaflowError) or "licen" in f"{type(error).__name__} {error}".lower():
        return False
    return isinstance(error, ArithmeticError | ValueError) or type(error).__name__ == "SolutionFailure"


class WatchedBackend:
    """Solves for a caller that goes on after a failure, and keeps the first sign of a broken backend."""

    def __init__(self, backend: Backend, for_large: Backend | None = None) -> None:
        self._backend, self._for_large = backend, for_large or backend
        self.fault = ""
        self.faults_in_a_row = 0

    def __call__(self, program: Program) -> Solution | None:
        return self.solve(program)

    @property
    def takes_large(self) -> bool:
        """Whether a program that prefers a first-order solver gets one."""
        return self._for_large.is_first_order

    @property
    def is_first_order(self) -> bool:
        """Whether every program gets one."""
        return self._backend.is_first_order

    @property
    def takes_equalities(self) -> bool:
        return self._backend.takes_equalities

    def require_equalities(self, task: str, advice: str = "") -> None:
        """Refuse now what the backend would refuse later."""
        if not self.takes_equalities:
            raise TooLargeError(
                f"{task} needs equalities, and the backend {self._backend.name} does not set "
                f"takes_equalities; use the solver cvxopt{advice}"
            )

    def choose(self, program: Program) -> Backend:
        return self._for_large if program.prefers_first_order else self._backend

    def solve(self, program: Program) -> Solution | None:
        ending, solution = program.attempt(self.choose(program))
        if ending.how is How.BROKEN:
            self.fault = self.fault or ending.cause
        self.faults_in_a_row = self.faults_in_a_row + 1 if ending.how is How.BROKEN else 0
        return solution
