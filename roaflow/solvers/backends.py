"""The built-in backends: CVXOPT, QICS and MOSEK, each called by name through PICOS."""

import math
import os
import time
from typing import Any

import numpy as np

from roaflow.solvers.affine import Affine
from roaflow.solvers.first_order import Scs
from roaflow.solvers.program import Backend, Program, Solution
from roaflow.solvers.sparse import SparseAffine, concatenate
from roaflow.support.ending import How
from roaflow.support.errors import InputError
from roaflow.support.part import hookimpl
from roaflow.support.threads import single_blas_thread

_QR_ENTRIES = 300_000


class PicosBackend(Backend):
    """Hands a program to the PICOS solver that has this backend's name."""

    takes_equalities = True
    takes_time_limit = False

    def attempts(self, program: Program) -> list[dict[str, Any]]:
        """PICOS options, tried in turn until the solver reaches a verdict."""
        return [{}]

    def how_it_ended(self, answer: Any) -> How:
        if answer.problemStatus in ("infeasible", "unbounded"):
            return How.INFEASIBLE
        return How.SOLVED if answer.primalStatus == "optimal" else How.STALLED

    def is_final(self, answer: Any) -> bool:
        return self.how_it_ended(answer) is How.SOLVED

    def solve(self, program: Program) -> Solution | None:
        import picos

        unknowns = picos.RealVariable("z", program.size)
        problem = picos.Problem()
        problem.set_objective("min", _expression(program.objective, unknowns))
        cones = [
            problem.add_constraint(_expression(each, unknowns) >> 0) for each in _constraints(program, 2)
        ]
        # PICOS pays for each constraint, so all the vectors of a kind go in as one.
        orthant = zeros = None
        if vectors := _constraints(program, 1):
            orthant = problem.add_constraint(_expression(concatenate(vectors), unknowns) >= 0)
        # PICOS would drop the rows that have no unknown, and pass on the rest in the order of a set.
        equalities = concatenate(program.equalities)
        live = np.unique(equalities.rows.tocoo().col)
        if np.delete(equalities.constant, live).any():
            program.found_infeasible = True
            return None
        if len(live):
            zeros = problem.add_constraint(_expression(equalities[live], unknowns) == 0)
        solution = None
        for number, options in enumerate(self.attempts(program)):
            left = program.deadline - time.perf_counter()
            if number and left <= 0:
                break
            limit = (
                {"timelimit": max(math.ceil(left), 1)} if self.takes_time_limit and left < math.inf else {}
            )
            try:
                # NumPy, SciPy and CVXOPT each bring a BLAS, and their thread pools fight for the cores.
                with single_blas_thread():
                    answer = problem.solve(solver=self.name, primals=None, duals=None, **options, **limit)
            except (ArithmeticError, ValueError, picos.SolutionFailure):
                continue
            if (how := self.how_it_ended(answer)) is How.INFEASIBLE:
                program.found_infeasible = True
                return None
            if answer.problemStatus in ("infeasible", "unbounded"):  # only a guess, whose answer is a ray
                continue
            # A stalled solver often holds a good point, and callers recheck, so keep it.
            if unknowns.value is not None:
                matrices = (np.array(cone.dual, dtype=float) for cone in cones)
                by_dimensions = {1: iter(_split_dual(orthant, vectors)), 2: matrices}
                solution = Solution(
                    np.array(unknowns.value, dtype=float).ravel(),
                    [next(by_dimensions[len(each.shape)]) for each in program.constraints],
                    _split_dual(zeros, program.equalities, live),
                    stalled=how is How.STALLED,
                )
            if self.is_final(answer):
                break
        return solution


def _constraints(program: Program, dimensions: int) -> list[Affine]:
    return [each for each in program.constraints if len(each.shape) == dimensions]


def _split_dual(constraint: Any, vectors: list[Affine], rows: Any = slice(None)) -> list[np.ndarray]:
    """Return a dual for each vector, from that of the `constraint` that holds these `rows` of them all."""
    ends = np.cumsum([0, *(each.shape[0] for each in vectors)])
    dual = np.zeros(ends[-1])
    if constraint is not None:
        dual[rows] = np.array(constraint.dual, dtype=float).ravel()
    return np.split(dual, ends[1:])[:-1]


def _expression(affine: Affine, unknowns: Any) -> Any:
    import cvxopt
    from picos.expressions import AffineExpression

    entries = affine.rows.tocoo()
    linear = cvxopt.spmatrix(
        cvxopt.matrix(entries.data, tc="d"),
        cvxopt.matrix(entries.col.astype(int), tc="i"),
        cvxopt.matrix(affine.indices[entries.row], tc="i"),
        (affine.constant.size, len(unknowns)),
    )
    constant = cvxopt.matrix(affine.constant.ravel())
    return AffineExpression("F(z)", affine.shape or (1, 1), {unknowns: linear, (): constant})


def _limits(feasibility: float, gap: float) -> dict[str, float]:
    """Left to itself PICOS allows a million iterations, and a solver that meets a NaN spends them all."""
    kinds = {"prim_fsb": feasibility, "dual_fsb": feasibility, "ipm_opt": gap}
    tolerances = {f"{scale}_{kind}_tol": value for kind, value in kinds.items() for scale in ("abs", "rel")}
    return {"max_iterations": 60, **tolerances}


class Cvxopt(PicosBackend):
    """CVXOPT: free, and the default."""

    name = "cvxopt"
    is_default = True

    def attempts(self, program: Program) -> list[dict[str, Any]]:
        from roaflow.solvers.kkt import BlockKKT

        kkt = BlockKKT(program)
        fast = {
            "cvxopt_kktsolver": lambda scaling: kkt.factor(scaling),  # PICOS takes only a plain function
            **_limits(1e-7, 1e-6),
        }
        # The fast solve squares the condition number, and can break down just short of its goal.
        # CVXOPT's own QR solve does not, but fills in every coefficient.
        is_sparse = any(isinstance(each, SparseAffine) for each in program.constraints)
        if is_sparse and program.size * sum(each.constant.size for each in program.constraints) > _QR_ENTRIES:
            return [fast]
        return [fast, {"cvxopt_kktsolver": "qr", **_limits(1e-6, 1e-5)}]

    def is_final(self, answer: Any) -> bool:
        """Say whether a stall is as close as the second attempt would get."""
        report = answer.info["cvxopt_sol"]
        errors = [report[key] for key in ("primal infeasibility", "dual infeasibility", "gap")]
        return super().is_final(answer) or all(error is not None and error < 1e-5 for error in errors)


class Qics(PicosBackend):
    """QICS: free; its first solve in a process starts Numba, which takes a few seconds."""

    name = "qics"
    takes_time_limit = True

    def attempts(self, program: Program) -> list[dict[str, Any]]:
        return [_limits(1e-8, 1e-7), _limits(1e-6, 1e-5)]

    def how_it_ended(self, answer: Any) -> How:
        """PICOS drops the "near" from QICS's status, which marks a run that was cut short."""
        is_near = answer.info["qics_info"]["sol_status"].startswith("near")
        return How.STALLED if is_near else super().how_it_ended(answer)


class Mosek(PicosBackend):
    """MOSEK: needs the mosek extra and a licence."""

    name = "mosek"
    takes_time_limit = True

    def require_available(self) -> None:
        try:
            import mosek
        except ImportError:
            raise InputError("MOSEK needs a licence and the mosek package, which is not installed.") from None
        from picos.solvers import get_solver

        # A second environment would want a second token, so this borrows PICOS's own.
        environment = get_solver("mosek")._get_environment()
        for feature, part in ((mosek.feature.pts, ""), (mosek.feature.pton, " for conic problems (PTON)")):
            try:
                environment.checkoutlicense(feature)
                environment.checkinlicense(feature)  # a worker process may need the only token
            except mosek.Error as error:
                reason = " ".join(str(error).split()).removesuffix(":")
                raise InputError(
                    f"MOSEK has no valid licence here{part}, so use the solver cvxopt or qics. "
                    f"It says: {reason}"
                ) from None

    def attempts(self, program: Program) -> list[dict[str, Any]]:
        # MOSEK ignores the variable by which a sweep limits the threads of its workers.
        threads = os.environ.get("OMP_NUM_THREADS", "")
        limit = {"mosek_params": {"MSK_IPAR_NUM_THREADS": int(threads)}} if threads.isdecimal() else {}
        # MOSEK's Schur complement has a row for each constraint. PICOS makes one of each entry of a matrix
        # inequality, but in the dual, one of each unknown, which is what the estimates of memory count.
        entries = sum(math.comb(each.shape[0] + 1, 2) for each in _constraints(program, 2))
        return [{"dualize": program.size < entries, **limit}]


@hookimpl
def roaflow_backends() -> list[Backend]:
    return [Cvxopt(), Qics(), Mosek(), Scs()]
