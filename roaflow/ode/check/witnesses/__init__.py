"""The kinds of witness for one polynomial system, one in each file. No plugin can add to this table.

To add a kind:

1. Write a frozen dataclass that derives from `Witness`. Give it a `kind`, a `from_dict` that bounds every
   size, and a `check` that uses exact arithmetic only. List it below, as even a subclass is refused.
2. For each condition of the check, test a false certificate that only that condition rejects.
   Confirm with ``benchmarks/mutation.py``.
3. Have a `Prover` produce it, add a fixture, and describe it in ``docs/certificates.md``.
"""

from types import MappingProxyType

from roaflow.ode.check.witnesses.block_sos import BlockSosWitness
from roaflow.ode.check.witnesses.drained import DrainedWitness
from roaflow.ode.check.witnesses.lossless import GlobalWitness
from roaflow.ode.check.witnesses.polynomial import PolynomialWitness
from roaflow.ode.check.witnesses.polynomial_global import PolynomialGlobalWitness
from roaflow.ode.check.witnesses.small_flux import FluxWitness
from roaflow.ode.check.witnesses.sos import SosWitness
from roaflow.ode.check.witnesses.tensor import TensorWitness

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
SYSTEM_WITNESSES = MappingProxyType({each.kind: each for each in _ALL})
