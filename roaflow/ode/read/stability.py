"""Refuses an equilibrium that is not linearly stable. No proof rests on this, as the check would fail."""

import numpy as np

from roaflow.ode.model.system import System
from roaflow.support.errors import UnstableSystemError
from roaflow.support.formatting import describe_point


def require_stable(system: System) -> None:
    rounding = 4 * np.finfo(float).eps * system.fastest_rate
    if system.decay_rate > rounding:
        return
    value = system.leading_eigenvalue
    text = f"{value.real + 0.0:.3g}" + (f" ± {abs(value.imag):.3g}i" if value.imag else "")
    found = f"at {describe_point(system.model_equilibrium)}, A has the eigenvalue {text}"
    if value.real > rounding:
        raise UnstableSystemError(f"{system.label} is linearly unstable: {found}")
    raise UnstableSystemError(
        f"{system.label} is not linearly stable: {found}, whose real part is zero to within rounding"
    )
