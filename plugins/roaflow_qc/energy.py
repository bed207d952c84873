"""The Reynolds-Orr energy method."""

from roaflow import Candidate, Method, NoCandidate, QuadraticSystem, Run
from roaflow.lmi import principal_axes


class Energy(Method):
    """The energy method: global, or no result.

    A lossless φ drops out of the energy balance, so the energy decays everywhere if it does under ``A``.
    """

    name = "energy"

    def propose(self, system: QuadraticSystem, run: Run) -> Candidate:
        if not system.is_nearly_lossless:
            raise NoCandidate("φ is not lossless, so the energy method does not apply")
        slowest = principal_axes(system.A, system.energy)[1].min()
        if slowest <= 0:
            raise NoCandidate(f"the energy can grow, at a rate of up to {abs(slowest):.3g}")
        return Candidate(system.energy, is_global=True)
