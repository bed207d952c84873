"""The backend SCS, which is called directly, as PICOS cannot reach it."""

from typing import Any

import numpy as np

from roaflow.solvers.affine import Affine
from roaflow.solvers.program import Backend, Program, Solution
from roaflow.support.arrays import Array
from roaflow.support.threads import single_blas_thread

_WORK_BETWEEN_CHECKPOINTS = 4e9  # in cubes of block sizes: a few seconds
_FUNDED_RESTARTS = 2  # so many get a whole budget of their own, as one batch may have spent the first
_INFEASIBLE, _FAILED, _INTERRUPTED = (-1, -2), (-3, -4), -5
_GUESSED_INFEASIBLE = (-6, -7)  # at the limit of iterations; its answer is then a ray, and no iterate


class Scs(Backend):
    """SCS: free and first-order, so less accurate, but it needs no Schur complement. For large SDPs."""

    name = "scs"
    takes_equalities = True
    is_first_order = True

    def solve(self, program: Program) -> Solution | None:
        import scs

        vectors = [each for each in program.constraints if len(each.shape) == 1]
        matrices = [each for each in program.constraints if len(each.shape) == 2]
        constraints = [*program.equalities, *vectors, *matrices]  # the order that SCS asks for
        cones: dict[str, Any] = {
            "z": sum(each.constant.size for each in program.equalities),
            "l": sum(each.constant.size for each in vectors),
            "s": [each.shape[0] for each in matrices],
        }
        work = sum((size + 30) ** 3 for size in cones["s"]) + 1e4
        batch = int(np.clip(_WORK_BETWEEN_CHECKPOINTS / work, 10, program.max_iterations))
        settings: dict[str, Any] = {
            "eps_abs": program.accuracy,
            "eps_rel": program.accuracy,
            "max_iters": batch,
        }
        if program.dual_scale is not None:  # each batch would restart SCS's own search for it
            settings |= {"scale": program.dual_scale, "adaptive_scale": False, "normalize": False}
        with single_blas_thread():
            data = _conic_form(program, constraints)
            solver = scs.SCS(data, cones, verbose=False, **settings)
            left, first, restarts = program.max_iterations, program.warm_start or {}, 0
            while left > 0:
                program.checkpoint()
                answer = solver.solve(warm_start=True, **first)
                left, first = left - settings["max_iters"], {}
                status = answer["info"]["status_val"]
                if status == _INTERRUPTED:  # SCS takes the signal for itself while it runs
                    raise KeyboardInterrupt
                if status in _INFEASIBLE + _FAILED:
                    program.found_infeasible = status in _INFEASIBLE
                    return None
                if status in _GUESSED_INFEASIBLE:  # nothing to go on from, so start again, for longer
                    settings["max_iters"] *= 3
                    restarts += 1
                    left = program.max_iterations if restarts <= _FUNDED_RESTARTS else left
                    solver = scs.SCS(data, cones, verbose=False, **settings)
                elif status == scs.SOLVED or not np.isfinite(answer["x"]).all():
                    break
        if status in _GUESSED_INFEASIBLE:
            return None
        duals = iter(_unpacked(answer["y"], constraints))
        equality_duals = [next(duals) for _ in program.equalities]
        by_dimensions = {1: iter([next(duals) for _ in vectors]), 2: duals}
        ordered = [next(by_dimensions[len(each.shape)]) for each in program.constraints]
        state = {key: answer[key] for key in "xys"}
        return Solution(answer["x"], ordered, equality_duals, status != scs.SOLVED, state)


def _packing(shape: tuple[int, ...]) -> tuple[np.ndarray, Array]:
    """The entries that SCS keeps of a constraint, and their weights: for a matrix, one triangle with √2."""
    if len(shape) == 1:
        return np.arange(shape[0]), np.ones(shape[0])
    i, j = np.triu_indices(shape[0])
    return i * shape[0] + j, np.where(i == j, 1.0, 2**0.5)


def _conic_form(program: Program, constraints: list[Affine]) -> dict[str, Any]:
    """Minimise ``cᵀ x``, with ``b - A x`` in the cones."""
    from scipy.sparse import coo_array, csc_array, vstack

    blocks, limits = [], []
    for each in constraints:
        places, weights = _packing(each.shape)
        entries = each.rows.tocsc()[:, places].tocoo()
        values = -entries.data * weights[entries.col]
        blocks.append(
            coo_array((values, (entries.col, each.indices[entries.row])), (len(places), program.size))
        )
        limits.append(each.constant.ravel()[places] * weights)
    costs = np.zeros(program.size)
    costs[program.objective.indices] = program.objective.rows.toarray().ravel()
    return {"A": csc_array(vstack(blocks)), "b": np.concatenate(limits), "c": costs}


def _unpacked(packed: Array, constraints: list[Affine]) -> list[Array]:
    duals, start = [], 0
    for each in constraints:
        places, weights = _packing(each.shape)
        dual = np.zeros(each.shape)
        dual.flat[places] = packed[start : start + len(places)] / weights
        duals.append(dual + np.triu(dual, 1).T if dual.ndim == 2 else dual)
        start += len(places)
    return duals
