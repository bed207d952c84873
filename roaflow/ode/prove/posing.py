"""Says whether a method takes some equations, and poses its claim for the provers."""

from dataclasses import replace

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.core.model.lyapunov import PolynomialFunction, QuadraticFunction
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.fitting import fitted
from roaflow.core.parts.interfaces import Method
from roaflow.ode.model.system import Equations
from roaflow.ode.prove.search_limits import search_limits_of
from roaflow.solvers.geometry import symmetrize, whitening
from roaflow.support.arrays import real_array
from roaflow.support.errors import InputError


def misfit(method: Method, subject: Equations) -> tuple[str, str] | None:
    """Say what the method is limited to, and how the equations go past that, if they do."""
    if subject.is_map and not method.takes_maps:
        return "differential equations, as it works on dV/dt", "is a map in discrete time"
    if subject.degree > method.max_degree:
        return (
            "quadratic systems" if method.max_degree == 2 else f"systems of degree up to {method.max_degree}",
            "has functions of its states" if subject.has_functions else f"has degree {subject.degree}",
        )
    if subject.is_graph and not method.takes_graphs:
        return "polynomials in functions of polynomials", "has an equation, a limit or a range that is more"
    return None


def posed(candidate: Candidate, subject: Equations) -> Candidate:
    """Return the claim with a sound ``V``, whose set is cut to fit any limits."""
    if not subject.has_equilibrium:  # the method of a trap claims no radius
        return _with_sound_function(replace(candidate, is_global=True), subject.unforced.n, True)
    system = subject.unforced
    candidate = _with_sound_function(candidate, system.n, system.is_quadratic)
    # For equations with functions, a method sees the limits themselves, so its evidence covers them.
    if not system.limits or system.is_graph or (system.has_functions and candidate.evidence):
        return candidate
    try:
        return fitted(candidate, search_limits_of(system))
    except np.linalg.LinAlgError:
        raise InputError("the method's V is not positive near the equilibrium") from None


def _with_sound_function(candidate: Candidate, n: int, takes_matrix: bool) -> Candidate:
    """A matrix must be positive definite. It becomes a polynomial, unless the check `takes_matrix`."""
    if isinstance(V := candidate.V, PolynomialFunction) and len(V.T) != n:
        raise InputError(f"the method's V has {len(V.T)} variables, and the system {n} states")
    if V.P is None and not isinstance(V, QuadraticFunction):
        return candidate
    P = symmetrize(real_array("the method's P", V.P, (n, n)))
    try:
        T = whitening(P)
    except np.linalg.LinAlgError:
        raise InputError("the method's P is not positive definite") from None
    if takes_matrix:
        return Candidate(P, candidate.is_global, evidence=candidate.evidence)
    return Candidate(PolynomialFunction.of(Polynomial.from_tensor(np.eye(n)), T), candidate.is_global)
