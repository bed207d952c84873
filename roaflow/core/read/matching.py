"""What `verify` asks about a certificate and a model, whatever their kind."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Generic, cast

from roaflow.core.check.proof import Proof
from roaflow.core.model.subject import THRESHOLD, Subject, SubjectT, unlimited_note
from roaflow.support.errors import ProofError

FLOAT_ERROR = 2.0**-40  # of the terms, had they been expanded and shifted in floats


class Matching(ABC, Generic[SubjectT]):
    """Holds the `certified` subject of a certificate beside the `model`, which is posed as that is."""

    def __init__(self, certificate: Proof, model: Subject) -> None:
        self.certificate, self.certified = certificate, cast(SubjectT, certificate.system)
        self.model = self._posed(model)

    def _posed(self, model: Subject) -> SubjectT:
        if self.certified.kind != model.kind:
            raise ProofError(f"the certificate is for {self.certified.kind}, and {model.label} is not one")
        return cast(SubjectT, model)

    @abstractmethod
    def require_same(self) -> None:
        """Raise `ProofError`, with the largest difference, unless every number is the same to the bit."""

    def could_be_rounding(self) -> bool:
        """Say whether rounding could account for the difference. No proof rests on this."""
        formulas = self.model.formulas
        definitions = formulas.definitions if formulas else {}
        typed = (name for name, tree in definitions.items() if not isinstance(tree, tuple | str))
        ours, theirs = self.certified.parameters, self.model.parameters
        return (
            all(ours[name] == theirs[name] for name in typed if name in ours and name in theirs)
            and self._are_near()
        )

    @abstractmethod
    def _are_near(self) -> bool: ...

    @abstractmethod
    def read_back(self, proof: Proof) -> None:
        """Raise `Mismatch` unless the subject of a checked `proof` agrees with what the model came from."""

    def other_roundings(self) -> Iterable[SubjectT]:
        """Yield the model again, in any form that may keep more of its digits."""
        return ()

    def relabelled(self) -> SubjectT | None:
        """Return the certificate's numbers under the model's labels, if a read-back can vouch for them."""
        return None


ROUNDED_ONCE = 2.0**-36  # of the size of an equation on the set


class Mismatch(ProofError):
    """What was proved is not what the model says."""


def leaves_out_limits(certificate: Proof) -> bool:
    """Say whether it is a threshold's, with the note that its model's limits play no part."""
    return certificate.is_global and unlimited_note(THRESHOLD) in certificate.system.reading.notes
