"""The Reynolds-Orr energy method."""

from roaflow import Candidate, ChannelFlow, Method, NoCandidate, QuadraticSystem, Run, System, lookup
from roaflow.lmi import principal_axes


class Energy(Method):
    """The energy method: global, or no result.

    A lossless φ drops out of the energy balance, so the energy decays everywhere if it does under ``A``.
    """

    name = "energy"
    subjects = (System, ChannelFlow)
    takes_ranges = True

    def propose(self, system: System | ChannelFlow, run: Run) -> Candidate:
        if isinstance(system, ChannelFlow):
            run.only_global = True
            return lookup("method", "channel:exchange=0").propose(system, run)
        if not all(isinstance(each, QuadraticSystem) and each.is_nearly_lossless for each in system.corners):
            raise NoCandidate("φ is not lossless, so the energy method does not apply")
        slowest = min(principal_axes(each.A, system.energy)[1].min() for each in system.corners)
        if slowest <= 0:
            raise NoCandidate(f"the energy can grow, at a rate of up to {abs(slowest):.3g}")
        return Candidate(system.energy, is_global=True)
