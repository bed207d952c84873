"""A method that poses its own sums of squares, for a V of degree 4. The core proves it from V alone.

The whole of ``V ≤ 1`` counts, far pieces too. If V dips below 1 again away from the origin and grows there,
the claim is refuted.
"""

import roaflow
from roaflow.lmi import sign_labels
from roaflow.proof import SosProgram


class Quartic(roaflow.Method):
    name = "quartic"

    def propose(self, system, run):
        start = roaflow.lookup("method", "sos").propose(system, run)
        radius = start.claimed_radius(system)
        norm = roaflow.Polynomial.from_tensor(system.energy / radius**2)
        s = roaflow.Polynomial.from_tensor(-start.P @ system.A)  # half the linear decay of that V

        program = SosProgram(sign_labels(system), margin=1e-6)
        V, top = program.polynomial(2, 4), program.scalar()
        program.require_sos(-V.along(system.field), 1, 3, where=1 - V, multiplier=s)  # V falls on V ≤ 1
        program.require_sos(V - norm * 1e-4, 1, 2)  # that set is bounded
        program.require_sos(top - V, 0, 2, where=1 - norm)  # V ≤ top on the ball
        solution = program.maximize(-top, run.solve)
        if solution is None:
            raise roaflow.NoCandidate("this s allows no V")
        found = solution.value(V)
        return roaflow.Candidate(roaflow.PolynomialFunction(found.exponents, found.coefficients))


quartic = roaflow.certify("wkh", Quartic())
assert quartic.radius > roaflow.certify("wkh", "sos").radius
print(quartic.V)
