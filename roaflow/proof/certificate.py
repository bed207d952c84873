"""The certificate and its JSON form. Nothing here checks the proof; see `checker`."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow.errors import CertificateError, InputError
from roaflow.files import PathLike, read_limited, without_repeated_keys, write_atomically
from roaflow.proof.encoding import decode_array, encode_array
from roaflow.system import Array, QuadraticSystem, require_size
from roaflow.validation import real_number

FORMAT = "roaflow-certificate"
VERSION = 1
MAX_BYTES = 512 * 2**20
MAX_GRAM_STATES = 48


@dataclass(frozen=True, eq=False)
class SosWitness:
    """``-dV/dt - (yᵀ s y)(1 - V) ≈ zᵀ gram z`` at ``x = T y``.

    ``z`` lists ``y_i``, and then ``y_i y_j`` for ``i ≤ j`` in lexicographic order.
    """

    T: Array
    s: Array
    gram: Array


@dataclass(frozen=True, eq=False)
class TensorWitness:
    """The cubic part of ``dV/dt`` at ``x = T y`` is about ``2 Σ y_k yᵀ M[k] y``, and ``D = diag(weights)``.

    The checker works on the grid of multiples of ``2**grid``. Without `M` it takes the split of
    least weighted norm, so the witness has only ``O(n²)`` numbers.
    """

    T: Array
    weights: Array
    grid: int
    M: Array | None = None


@dataclass(frozen=True, eq=False)
class GlobalWitness:
    """``xᵀ P φ(x) = 0`` for all ``x``, exactly or to rounding, which needs no further data."""


@dataclass(frozen=True, eq=False)
class FluxWitness:
    """``xᵀ P φ(x)`` is so small that its norm alone keeps it below the linear decay on ``V ≤ 1``."""


Witness = SosWitness | TensorWitness | GlobalWitness | FluxWitness


@dataclass(frozen=True, eq=False)
class Certificate:
    """The claim that every state with ``xᵀ P x ≤ 1`` returns to the origin.

    That set holds the ball of `radius`, and lies in the ball of `peak`.
    `radius` and `peak` are None when the claim is global.
    """

    system: QuadraticSystem
    P: Array
    radius: float | None
    peak: float | None
    witness: Witness

    def to_dict(self) -> dict[str, Any]:
        system = self.system
        return {
            "format": FORMAT,
            "version": VERSION,
            "radius": self.radius,
            "peak": self.peak,
            "system": {
                "name": system.name,
                "parameters": system.parameters,
                "states": list(system.states),
                "equilibrium": system.equilibrium.tolist(),
                "residual": system.residual,
                **{key: encode_array(getattr(system, key)) for key in ("A", "S", "energy")},
            },
            "P": encode_array(self.P),
            "witness": _witness_to_dict(self.witness),
        }

    @classmethod
    def from_dict(cls, document: Any) -> Certificate:
        """Raises `CertificateError` if the document is malformed."""
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise CertificateError(f'not a certificate: it has no "format": "{FORMAT}"')
        version = document.get("version")
        if type(version) is not int or version != VERSION:
            raise CertificateError(
                f"the certificate has format version {version!r}, and this roaflow reads {VERSION}"
            )
        try:
            system = _system_from_dict(_field(document, "system", dict))
            witness = _witness_from_dict(_field(document, "witness", dict), system.n)
            radius, peak = (
                None if _field(document, key) is None else real_number(key, document[key])
                for key in ("radius", "peak")
            )
            return cls(system, _array(document, "P", system.n, 2), radius, peak, witness)
        except InputError as error:
            raise CertificateError(f"malformed certificate: {error}") from None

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


def _field(document: dict[str, Any], key: str, kind: type = object) -> Any:
    if key not in document:
        raise InputError(f"the field {key!r} is missing")
    if not isinstance(document[key], kind):
        raise InputError(f"the field {key!r} must be of type {kind.__name__}")
    return document[key]


def _array(document: dict[str, Any], key: str, n: int, dimensions: int) -> Array:
    return decode_array(key, _field(document, key), (n,) * dimensions)


def _system_from_dict(document: dict[str, Any]) -> QuadraticSystem:
    states = _field(document, "states", list)
    n = len(states)
    require_size(n)
    S, energy = _array(document, "S", n, 3), _array(document, "energy", n, 2)
    # The constructor would symmetrise these, and the proof would then be about other numbers.
    if not (np.array_equal(S, S.swapaxes(1, 2)) and np.array_equal(energy, energy.T)):
        raise InputError("each S[i] and the energy must be exactly symmetric")
    return QuadraticSystem(
        _array(document, "A", n, 2),
        S,
        states,
        energy,
        name=_field(document, "name", str),
        parameters=_field(document, "parameters", dict),
        equilibrium=_array(document, "equilibrium", n, 1),
        residual=_field(document, "residual"),
    )


def _witness_to_dict(witness: Witness) -> dict[str, Any]:
    kinds = {SosWitness: "sos", TensorWitness: "tensor", GlobalWitness: "global", FluxWitness: "flux"}
    kind = kinds[type(witness)]
    fields = vars(witness).items()
    return {"kind": kind} | {k: encode_array(v) if isinstance(v, np.ndarray) else v for k, v in fields}


def _witness_from_dict(document: dict[str, Any], n: int) -> Witness:
    match _field(document, "kind", str):
        case "global":
            return GlobalWitness()
        case "flux":
            return FluxWitness()
        case "sos":
            if n > MAX_GRAM_STATES:
                raise InputError(f"an sos witness is limited to {MAX_GRAM_STATES} states")
            gram = _array(document, "gram", n * (n + 3) // 2, 2)
            return SosWitness(_array(document, "T", n, 2), _array(document, "s", n, 2), gram)
        case "tensor":
            grid = _field(document, "grid", int)
            if abs(grid) > 1000:
                raise InputError("the field 'grid' must lie between -1000 and 1000")
            M = None if _field(document, "M") is None else _array(document, "M", n, 3)
            return TensorWitness(_array(document, "T", n, 2), _array(document, "weights", n, 1), grid, M)
        case other:
            raise InputError(f"the witness has the unknown kind {other!r}")
