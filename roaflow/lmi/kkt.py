"""A structure-aware linear solve for CVXOPT's ``kktsolver`` hook.

Each interior-point step solves ``H x + Eᵀ y = b`` with ``E x = c``, where ``H`` is the sum of the cones'
Schur complements and ``E`` holds the equalities. CVXOPT's own choices treat every unknown as filling
every cone. Here ``H`` is built cone by cone, and is factored in the blocks that no cone links.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from roaflow.lmi.cones import cone_of
from roaflow.lmi.program import Program
from roaflow.lmi.sparse import SparseAffine, concatenate
from roaflow.systems.system import Array

_Factor = tuple[Array, bool]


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
        factors = [_cholesky(block) for block in self._schur_blocks(linear, congruences)]
        coupling = self._factor_coupling(factors) if self._equalities.shape[0] else None
        on_orthant = self._orthant.indices

        def solve(x: Any, y: Any, z: Any) -> None:
            """Overwrites `x` and `y` with the step and `z` with the scaled dual step, as CVXOPT expects."""
            step = np.asarray(x)[:, 0]
            vector, *flat = np.split(np.asarray(z)[:, 0], self._ends[:-1])
            parts = [part.reshape(r.shape) for part, r in zip(flat, congruences, strict=True)]
            # Eliminate z, which moves its right-hand side onto that of x.
            vector *= weights
            step[on_orthant] -= linear @ vector
            for cone, lower, r, part in zip(self._cones, self._lower, congruences, parts, strict=True):
                part[:] = r.T @ np.where(lower, part.T, part) @ r  # CVXOPT fills one triangle only
                step[cone.indices] -= cone.rows @ (r @ part @ r.T).ravel()
            if coupling is not None:
                multipliers = np.asarray(y)[:, 0]
                missed = self._equalities @ self._solve_schur(factors, step) - multipliers
                multipliers[:] = cho_solve(coupling, missed, check_finite=False)
                step -= multipliers @ self._equalities
            step[:] = self._solve_schur(factors, step)
            # Recover z from x.
            vector[:] = -(step[on_orthant] @ linear) - vector
            for cone, r, part in zip(self._cones, congruences, parts, strict=True):
                part[:] = -(r.T @ (step[cone.indices] @ cone.rows).reshape(r.shape) @ r) - part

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

    def _solve_schur(self, factors: list[_Factor], right: Array) -> Array:
        result = np.empty_like(right)
        for members, factor in zip(self._blocks, factors, strict=True):
            result[members] = cho_solve(factor, right[members], check_finite=False)
        return result

    def _factor_coupling(self, factors: list[_Factor]) -> _Factor:
        """Of ``E H⁻¹ Eᵀ``, which is what the equalities' multipliers solve."""
        total = np.zeros((self._equalities.shape[0],) * 2)
        for members, (upper, _) in zip(self._blocks, factors, strict=True):
            part = self._equalities[:, members]
            used = np.flatnonzero(np.diff(part.indptr))
            half = solve_triangular(upper, part[used].toarray().T, "T", overwrite_b=True, check_finite=False)
            total[np.ix_(used, used)] += half.T @ half
        return _cholesky(total)


def _cholesky(lower: Array) -> _Factor:
    try:
        factor: _Factor = cho_factor(lower.T, overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        raise ArithmeticError("singular KKT matrix") from None
    return factor


def _equality_matrix(program: Program) -> Any:
    """A row for each equality that has an unknown in it, as PICOS passes them on."""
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
