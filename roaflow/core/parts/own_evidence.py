"""The first prover that is asked, for any kind of subject."""

from collections.abc import Iterable

import numpy as np

from roaflow.core.check.proof import Proof
from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate, Evidence
from roaflow.core.parts.interfaces import Prover
from roaflow.solvers.program import Solver
from roaflow.support.part import hookimpl


class OwnEvidence(Prover):
    """Offers the witness that the method itself found."""

    name = "own-evidence"

    def takes(self, system: Subject, candidate: Candidate) -> bool:
        # Evidence that leaves out the limits comes by way of the prover of those.
        return not system.hides_limits and isinstance(candidate.evidence, Evidence | Proof)

    def certificates(self, system: Subject, candidate: Candidate, solve: Solver | None) -> Iterable[Proof]:
        if not isinstance(evidence := candidate.evidence, Evidence):
            return filter(None, [evidence])
        return evidence.certificates(
            np.inf if candidate.is_global else candidate.claimed_radius(system), solve
        )


@hookimpl
def roaflow_provers() -> list[Prover]:
    return [OwnEvidence()]
