"""The provers for equations, in the order in which they are asked. They register as a plugin's do."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from roaflow.core.check.proof import Proof
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate, Refutation
from roaflow.core.parts.interfaces import Prover
from roaflow.ode.model.system import System
from roaflow.ode.prove.boxes.prover import BoxProver
from roaflow.ode.prove.enclosed import EnclosureProver
from roaflow.ode.prove.hardness import hardest_corner
from roaflow.ode.prove.limits import LimitsProver
from roaflow.ode.prove.polynomial import polynomial_certificates
from roaflow.ode.prove.polynomial_counterexample import find_growing_state
from roaflow.ode.prove.polynomial_global import global_certificates
from roaflow.ode.prove.quadratic import EllipsoidProver, LosslessProver, is_plain
from roaflow.solvers.program import Solver
from roaflow.support.errors import InputError, NoCandidate
from roaflow.support.part import hookimpl

_FAR_PIECE = "V passes 1 between the origin and that state, but the whole of V ≤ 1 counts, far pieces too"


class PolynomialProver(Prover):
    """Proves a polynomial V, by sums of squares that it finds from V alone."""

    name = "sums-of-squares"

    def takes(self, system: Subject, candidate: Candidate) -> bool:
        return isinstance(candidate.V, PolynomialFunction) and is_plain(system)

    def certificates(self, system: System, candidate: Candidate, solve: Solver) -> Iterator[Proof]:
        V: Any = candidate.V
        try:
            if candidate.is_global:
                yield from global_certificates(system, V, solve)
            elif not self.refutation(system, candidate):  # which is far cheaper than the SDPs that would fail
                yield from polynomial_certificates(system, V, candidate.claimed_radius(system), solve)
        except InputError as error:
            raise NoCandidate(str(error)) from None
        except np.linalg.LinAlgError:
            raise NoCandidate("the set V ≤ 1 is unbounded, or too flat for float64") from None

    def refutation(self, system: System, candidate: Candidate) -> Refutation | None:
        V: Any = candidate.V
        if (state := find_growing_state(hardest_corner(system), V, candidate.is_global)) is None:
            return None
        return Refutation(
            state, _FAR_PIECE * bool(not candidate.is_global and V.reach(state[None])[0] < 1 - 1e-4)
        )


@hookimpl
def roaflow_provers() -> list[Prover]:
    return [
        EllipsoidProver(),
        LosslessProver(),
        PolynomialProver(),
        LimitsProver(),
        EnclosureProver(),
        BoxProver(),
    ]
