"""The certificate, its JSON form, and its check. Reading one checks nothing of its proof."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from roaflow.core.check.claims import Claim, Global, Regional
from roaflow.core.check.formats import FORMAT, Parts
from roaflow.core.check.proved import Proved
from roaflow.core.check.witness import Witness, require, require_known
from roaflow.core.model.lyapunov import LyapunovFunction, as_function
from roaflow.core.model.subject import Subject
from roaflow.ode.check.formats import kind_in, kind_of
from roaflow.ode.check.witnesses.corners import parts_of
from roaflow.support.arrays import Array
from roaflow.support.errors import CertificateError, InputError
from roaflow.support.files import PathLike, read_limited, without_repeated_keys, write_atomically
from roaflow.support.outside import outside

MAX_BYTES = 512 * 2**20
_MALFORMED = "malformed certificate: "


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Certificate:
    """A `claim` about the Lyapunov function `V` of a `system`, and the `witness` that proves it.

    A matrix may stand for a quadratic `V`.
    """

    system: Subject
    V: LyapunovFunction
    claim: Claim
    witness: Witness

    def __init__(self, system: Subject, V: Array | LyapunovFunction, claim: Claim, witness: Witness) -> None:
        states = getattr(getattr(system, "unforced", system), "states", ())
        vars(self).update(system=system, V=as_function(V).named(states), claim=claim, witness=witness)

    def __repr__(self) -> str:
        """Say what it proves. That takes the check, as a global claim's caveat is known only from there."""
        return str(outside("api.verifying:describe_certificate")(self))

    @property
    def P(self) -> Any:
        """The matrix of a quadratic `V`, and None for any other."""
        return self.V.P

    @property
    def is_global(self) -> bool:
        return isinstance(self.claim, Global)

    @property
    def radius(self) -> float | None:
        return None if isinstance(self.claim, Global) else self.claim.radius

    @property
    def peak(self) -> float | None:
        return self.claim.peak if isinstance(self.claim, Regional) else None

    def to_dict(self) -> dict[str, Any]:
        return {"format": FORMAT} | kind_of(self.system).encode(
            Parts(self.system, self.V, self.claim, self.witness)
        )

    @classmethod
    def from_dict(cls, document: Any) -> Certificate:
        """Raises `CertificateError` if the document is malformed."""
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise CertificateError(f'not a certificate: it has no "format": "{FORMAT}"')
        kind = kind_in(document)
        try:
            return cls(**kind.decode(document)._asdict())
        except InputError as error:
            raise CertificateError(_MALFORMED + str(error).removeprefix(_MALFORMED)) from None

    def save(self, path: PathLike) -> None:
        write_atomically(path, json.dumps(self.to_dict(), allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: PathLike) -> Certificate:
        """Read a certificate without checking its proof."""
        content = read_limited(path, MAX_BYTES)
        try:
            document = json.loads(content, object_pairs_hook=without_repeated_keys)
        except (ValueError, RecursionError) as error:
            raise CertificateError(f"{path} is truncated or is not valid JSON: {error}") from None
        return cls.from_dict(document)


def check(certificate: Certificate) -> Proved:
    """Run the check of the certificate's witness, and return what that has proved."""
    system, claim, witness = certificate.system, certificate.claim, certificate.witness
    require_known(witness, kind_of(system).witnesses)
    rounding = witness.check(system, certificate.V, claim)
    if rounding and (radius := certificate.radius) is not None:
        # Some corners hold everywhere but for rounding, and others only within the radius.
        require(
            rounding.radius >= radius, "for the coefficients as given, V falls only within a smaller radius"
        )
        rounding = None
    return Proved(system, claim, rounding, parts_of(witness)[0].remark)
