"""A quadratic ``V`` that φ all but conserves, which proves a large finite radius."""

from dataclasses import dataclass

from roaflow.core.check.claims import Claim
from roaflow.core.check.witness import Witness, require
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.check.flux import Flux
from roaflow.ode.check.quadratic import QuadraticSetting
from roaflow.ode.model.system import System


@dataclass(frozen=True, eq=False)
class FluxWitness(Witness):
    """``xᵀ P φ(x)`` is so small that its norm alone keeps it below the linear decay on ``V ≤ 1``."""

    kind = "flux"

    def check(self, system: System, V: LyapunovFunction, claim: Claim) -> None:
        setting = QuadraticSetting(system, V)
        setting.require_balls(claim)
        flux = Flux(setting.S, setting.P)
        is_small = flux.is_zero or flux.level(setting.decay) >= 1
        require(is_small, "the norm of the cubic term exceeds the linear decay")
