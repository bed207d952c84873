"""A structure-aware linear solve for CVXOPT's ``kktsolver`` hook.

Each interior-point step solves ``H x + Eᵀ y = b`` with ``E x = c``, where ``H`` is the sum of the cones'
Schur complements and ``E`` holds the equalities. CVXOPT's own choices treat every unknown as filling
every cone. Here ``H`` is built cone by cone, and is factored in the blocks that no cone links.
"""

import contextlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.linalg.blas import dtrsv
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from roaflow.solvers.cones import Cone, cone_of
from roaflow.solvers.program import Program
from roaflow.solvers.sparse import SparseAffine, concatenate
from roaflow.support.arrays import Array

_SHIFTS = (0.0, 1e-14, 1e-12)  # of the diagonal, where rounding has left a matrix indefinite
_PASSES = 4
_NEGLIGIBLE = 1e-9
_UNUSABLE = 1e-4


class BlockKKT:
    def __init__(self, program: Program) -> None:
        matrices = [each for each in program.constraints if len(each.shape) == 2]
        orthant = concatenate([each for each in program.constraints if len(each.shape) == 1])
        self._checkpoint = program.checkpoint
        self._cones = [cone_of(matrix) for matrix in matrices]
        self._lower = [np.tri(matrix.shape[0], dtype=bool) for matrix in matrices]
        self._ends = np.cumsum([each.constant.size for each in (orthant, *matrices)])
        self._orthant = orthant
        self._linear = orthant.rows if isinstance(orthant, SparseAffine) else orthant.coefficients
        self._equalities = _equality_matrix(program)

        links = [cone.indices for cone in self._cones]
        if isinstance(orthant, SparseAffine):
            by_entry = orthant.rows.tocsc()
            links += np.split(orthant.indices[by_entry.indices], by_entry.indptr[1:-1])
        else:
            links.append(orthant.indices)
        self._block_of = _linked_blocks(program.size, links)
        self._blocks = [np.flatnonzero(self._block_of == each) for each in range(self._block_of.max() + 1)]
        self._place = np.zeros(program.size, int)
        for members in self._blocks:
            self._place[members] = np.arange(len(members))

    def factor(self, scaling: Any) -> Callable[..., None]:
        """The hook: given a step's scaling, it returns the function that solves for that step."""
        self._checkpoint()
        weights = np.asarray(scaling["di"]).ravel()
        congruences = [np.asarray(each) for each in scaling["rti"]]
        linear = self._linear * weights
        if not isinstance(linear, np.ndarray):
            linear = linear.tocsr()  # older SciPy cannot index the form that the product has
        cones = _ScaledCones(self._orthant.indices, linear, self._cones, congruences, self._ends)
        blocks = zip(self._blocks, self._schur_blocks(linear, congruences), strict=True)
        step = (
            _ConstrainedStep(blocks, cones, self._equalities)
            if self._equalities.shape[0]
            else _Step(blocks, cones)
        )

        def solve(x: Any, y: Any, z: Any) -> None:
            """Overwrites `x` and `y` with the step and `z` with the scaled dual step, as CVXOPT expects."""
            vector, parts = cones.split(np.asarray(z)[:, 0])
            vector *= weights
            for lower, r, part in zip(self._lower, congruences, parts, strict=True):
                part[:] = r.T @ np.where(lower, part.T, part) @ r  # CVXOPT fills one triangle only
            step.solve(*(np.asarray(each)[:, 0] for each in (x, y, z)))

        return solve

    def _schur_blocks(self, linear: Any, congruences: list[Array]) -> list[Array]:
        totals = [np.zeros((len(members),) * 2) for members in self._blocks]
        indices = self._orthant.indices
        for number in np.unique(self._block_of[indices]):
            inside = np.flatnonzero(self._block_of[indices] == number)
            part, places = linear[inside], self._place[indices[inside]]
            product = part @ part.T
            totals[number][np.ix_(places, places)] = (
                product if isinstance(product, np.ndarray) else product.toarray()
            )
        for cone, r in zip(self._cones, congruences, strict=True):
            if len(cone.indices):
                cone.add_schur(r, totals[self._block_of[cone.indices[0]]], self._place[cone.indices])
        return totals


class _ScaledCones:
    """The map from the unknowns to all the cones, each under the step's scaling, as one flat vector."""

    def __init__(
        self,
        on_orthant: np.ndarray,
        linear: Any,
        cones: list[Cone],
        congruences: list[Array],
        ends: np.ndarray,
    ) -> None:
        self._on_orthant, self._linear, self._ends = on_orthant, linear, ends
        self._cones = list(zip(cones, congruences, strict=True))

    def split(self, flat: Array) -> tuple[Array, list[Array]]:
        """Views of the orthant's part and of each matrix."""
        vector, *parts = np.split(flat, self._ends[:-1])
        return vector, [part.reshape(r.shape) for part, (_, r) in zip(parts, self._cones, strict=True)]

    def apply(self, x: Array) -> Array:
        matrices = (
            (r.T @ (cone.columns @ x[cone.indices]).reshape(r.shape) @ r).ravel() for cone, r in self._cones
        )
        return np.concatenate([x[self._on_orthant] @ self._linear, *matrices])

    def subtract_adjoint(self, flat: Array, total: Array) -> None:
        vector, parts = self.split(flat)
        total[self._on_orthant] -= self._linear @ vector
        for (cone, r), part in zip(self._cones, parts, strict=True):
            total[cone.indices] -= cone.rows @ (r @ part @ r.T).ravel()


class _Step:
    """With no equalities: eliminate ``z``, solve with ``H``, and recover ``z``."""

    def __init__(self, blocks: Iterable[tuple[np.ndarray, Array]], cones: _ScaledCones) -> None:
        self._factors = [(members, self._cholesky(block)) for members, block in blocks]
        self._cones = cones

    def _cholesky(self, lower: Array) -> Array:
        """The upper factor, in place of the lower triangle."""
        try:
            return np.asarray(cho_factor(lower.T, overwrite_a=True, check_finite=False)[0])
        except np.linalg.LinAlgError:
            raise ArithmeticError("singular KKT matrix") from None

    def solve(self, x: Array, y: Array, z: Array) -> None:
        self._cones.subtract_adjoint(z, x)
        for members, upper in self._factors:
            x[members] = cho_solve((upper, False), x[members], check_finite=False)
        z[:] = -self._cones.apply(x) - z


class _ConstrainedStep(_Step):
    """With equalities, whose multipliers solve ``E H⁻¹ Eᵀ``. That loses digits, so each solve is refined."""

    def __init__(self, blocks: Iterable[tuple[np.ndarray, Array]], cones: _ScaledCones, E: Any) -> None:
        super().__init__(blocks, cones)
        self._E, self._transposed, self._is_first = E, E.T, True
        self._halves, total = [], np.zeros((E.shape[0],) * 2)
        for members, upper in self._factors:
            part = E[:, members]
            used = np.flatnonzero(np.diff(part.indptr))
            half = solve_triangular(upper, part[used].toarray().T, "T", overwrite_b=True, check_finite=False)
            total[np.ix_(used, used)] += half.T @ half
            self._halves.append((used, half))
        self._coupling = self._cholesky(total)

    def _cholesky(self, lower: Array) -> Array:
        for shift in _SHIFTS:
            shifted = lower.copy()
            shifted[np.diag_indices_from(shifted)] *= 1 + shift
            with contextlib.suppress(ArithmeticError):
                return super()._cholesky(shifted)
        raise ArithmeticError("singular KKT matrix")

    def _solve_once(self, right: Array, missed: Array) -> tuple[Array, Array]:
        """``H x + Eᵀ y = right`` and ``E x = -missed``, by block elimination."""
        forward = [dtrsv(upper, right[members], trans=1) for members, upper in self._factors]
        for part, (used, half) in zip(forward, self._halves, strict=True):
            missed[used] += part @ half
        x, y = np.empty_like(right), dtrsv(self._coupling, dtrsv(self._coupling, missed, trans=1))
        for part, (used, half), (members, upper) in zip(forward, self._halves, self._factors, strict=True):
            x[members] = dtrsv(upper, part - half @ y[used])
        return x, y

    def solve(self, x: Array, y: Array, z: Array) -> None:
        wanted, balance = x.copy(), y.copy()
        x[:], y[:], z[:] = 0.0, 0.0, -z
        # The residual comes from the cones and not from H, so each pass wins back what H lost.
        residual, size = self._residual(wanted, y, z), np.inf
        for _ in range(_PASSES):
            move, change = self._solve_once(residual, self._E @ x - balance)
            trial = x + move, y + change, z - self._cones.apply(move)
            residual = self._residual(wanted, *trial[1:])
            if not np.linalg.norm(residual) < size:
                break
            (x[:], y[:], z[:]), size = trial, float(np.linalg.norm(residual))
            if size < _NEGLIGIBLE:
                break
        # CVXOPT catches this only in a step's first solve. It then keeps the last sound iterate.
        if self._is_first and not size < _UNUSABLE * max(1.0, float(np.linalg.norm(wanted))):
            raise ArithmeticError("the KKT solve has lost its accuracy")
        self._is_first = False

    def _residual(self, wanted: Array, y: Array, z: Array) -> Array:
        residual = wanted - self._transposed @ y
        self._cones.subtract_adjoint(-z, residual)
        return residual


def _equality_matrix(program: Program) -> Any:
    """A row for each equality that has an unknown in it, as the backend hands them to PICOS."""
    equalities = concatenate(program.equalities)
    entries = equalities.rows.tocoo()
    matrix = csr_array(
        (entries.data, (entries.col, equalities.indices[entries.row])),
        (len(equalities.constant), program.size),
    )
    return matrix[np.flatnonzero(np.diff(matrix.indptr))]


def _linked_blocks(size: int, links: list[np.ndarray]) -> np.ndarray:
    """A number for each unknown, shared by those that a chain of `links` joins."""
    starts = np.concatenate([np.zeros(0, int), *(each[:-1] for each in links)])
    ends = np.concatenate([np.zeros(0, int), *(each[1:] for each in links)])
    graph = coo_array((np.ones(len(starts)), (starts, ends)), (size, size))
    return np.asarray(connected_components(graph, directed=False)[1])
