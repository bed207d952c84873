"""The kinds of witness, one in each file. No plugin can add to this table."""

from types import MappingProxyType

from roaflow.checker.witnesses.block_sos import BlockSosWitness
from roaflow.checker.witnesses.drained import DrainedWitness
from roaflow.checker.witnesses.lossless import GlobalWitness
from roaflow.checker.witnesses.polynomial import PolynomialWitness
from roaflow.checker.witnesses.polynomial_global import PolynomialGlobalWitness
from roaflow.checker.witnesses.small_flux import FluxWitness
from roaflow.checker.witnesses.sos import SosWitness
from roaflow.checker.witnesses.tensor import TensorWitness

_ALL = (
    SosWitness,
    TensorWitness,
    GlobalWitness,
    FluxWitness,
    BlockSosWitness,
    PolynomialWitness,
    PolynomialGlobalWitness,
    DrainedWitness,
)
KINDS = MappingProxyType({each.kind: each for each in _ALL})
