"""A quadratic ``V`` that φ conserves, which proves global stability."""

from dataclasses import dataclass

from roaflow.arithmetic.matrices import (
    least_ratio,
    root_below,
)
from roaflow.core.check.claims import Claim, Global
from roaflow.core.check.witness import Rounding, Witness, require
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.ode.check.flux import Flux
from roaflow.ode.check.quadratic import QuadraticSetting
from roaflow.ode.model.system import System
from roaflow.support.errors import ProofError


class NotLossless(ProofError):
    """A global claim fails only because φ does not conserve ``V``."""

    def __init__(self, flux: Flux) -> None:
        super().__init__("φ is not lossless for P, even to within rounding")
        self.flux = flux


@dataclass(frozen=True, eq=False)
class GlobalWitness(Witness):
    """``xᵀ P φ(x) = 0`` for all ``x``, exactly or to rounding, which needs no further data."""

    kind = "global"

    def check(self, system: System, V: LyapunovFunction, claim: Claim) -> Rounding | None:
        setting = QuadraticSetting(system, V)
        require(isinstance(claim, Global), "a global certificate has no radius and no peak")
        flux = Flux(setting.S, setting.P)
        if flux.is_zero:
            return None
        if not flux.is_rounding:
            raise NotLossless(flux)
        squared_radius = flux.level(setting.decay) * least_ratio(setting.energy, setting.form)
        return Rounding(flux.distance, root_below(squared_radius))
