"""The built-in backends: CVXOPT, QICS and MOSEK, each called by name through PICOS."""

from __future__ import annotations

from typing import Any

import numpy as np

from roaflow.errors import InputError
from roaflow.hooks import hookimpl
from roaflow.lmi.affine import Affine, block
from roaflow.lmi.program import Backend, Program, Solution
from roaflow.threads import single_blas_thread

_THREADED_UNKNOWNS = 600


class PicosBackend(Backend):
    """Hands a program to the PICOS solver that has this backend's name."""

    def options(self, program: Program) -> dict[str, Any]:
        return {}

    def solve(self, program: Program) -> Solution | None:
        import picos

        unknowns = picos.RealVariable("z", program.size)
        problem = picos.Problem()
        problem.set_objective("min", _expression(program.objective, unknowns))
        vectors, matrices = _constraints(program, 1), _constraints(program, 2)
        cones = [problem.add_constraint(_expression(each, unknowns) >> 0) for each in matrices]
        if vectors:
            orthant = problem.add_constraint(_expression(_concatenate(vectors), unknowns) >= 0)
        options = self.options(program)
        with single_blas_thread(program.size < _THREADED_UNKNOWNS):
            # Any end state is taken: a stalled solver often holds a good point, and callers recheck.
            answer = problem.solve(solver=self.name, primals=None, duals=None, **options)
        if unknowns.value is None or answer.problemStatus in ("infeasible", "unbounded"):
            return None
        matrix_duals = (np.array(cone.dual, dtype=float) for cone in cones)
        ends = np.cumsum([each.shape[0] for each in vectors])
        vector_duals = iter(np.split(np.array(orthant.dual, dtype=float).ravel(), ends) if vectors else [])
        duals = [
            next(matrix_duals if len(each.shape) == 2 else vector_duals).reshape(each.shape)
            for each in program.constraints
        ]
        return Solution(np.array(unknowns.value, dtype=float).ravel(), duals)


def _constraints(program: Program, dimensions: int) -> list[Affine]:
    return [each for each in program.constraints if len(each.shape) == dimensions]


def _concatenate(vectors: list[Affine]) -> Affine:
    if not vectors:
        return Affine.of(np.zeros((0, 1)))
    return block([[each.map(lambda stack: stack[:, :, None])] for each in vectors])


def _expression(affine: Affine, unknowns: Any) -> Any:
    import cvxopt
    from picos.expressions import AffineExpression

    entries = affine.constant.size
    flat = affine.coefficients.reshape(len(affine.indices), entries)
    terms, places = np.nonzero(flat)
    linear = cvxopt.spmatrix(
        cvxopt.matrix(flat[terms, places], tc="d"),
        cvxopt.matrix(places, tc="i"),
        cvxopt.matrix(affine.indices[terms], tc="i"),
        (entries, len(unknowns)),
    )
    constant = cvxopt.matrix(affine.constant.ravel())
    return AffineExpression("F(z)", affine.shape or (1, 1), {unknowns: linear, (): constant})


class Cvxopt(PicosBackend):
    """CVXOPT: free, and the default."""

    name = "cvxopt"

    def options(self, program: Program) -> dict[str, Any]:
        from roaflow.lmi.kkt import block_kkt_solver

        kkt = block_kkt_solver(program.size, _concatenate(_constraints(program, 1)), _constraints(program, 2))
        return {"cvxopt_kktsolver": kkt, "max_iterations": 50, **_tolerances(1e-7, 1e-6)}


class Qics(PicosBackend):
    """QICS: free; its first solve in a process compiles for a few seconds."""

    name = "qics"

    def options(self, program: Program) -> dict[str, Any]:
        # PICOS would allow a million iterations, and QICS spends them all once it meets a NaN.
        return {"max_iterations": 60, **_tolerances(1e-8, 1e-7)}


class Mosek(PicosBackend):
    """MOSEK: needs the mosek extra and a licence."""

    name = "mosek"

    def require_available(self) -> None:
        try:
            import mosek
        except ImportError:
            raise InputError(
                "MOSEK needs the mosek package and a licence, and the package is not installed."
            ) from None
        try:
            with mosek.Env() as environment:
                environment.checkoutlicense(mosek.feature.pts)
        except mosek.Error:
            raise InputError("MOSEK has no valid licence here, so use the solver cvxopt or qics.") from None


def _tolerances(feasibility: float, gap: float) -> dict[str, float]:
    kinds = {"prim_fsb": feasibility, "dual_fsb": feasibility, "ipm_opt": gap}
    return {f"{scale}_{kind}_tol": value for kind, value in kinds.items() for scale in ("abs", "rel")}


@hookimpl
def roaflow_backends() -> list[Backend]:
    return [Cvxopt(), Qics(), Mosek()]
