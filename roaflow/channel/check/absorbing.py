"""A ball that every solution enters, by Hopf's background flow."""

from dataclasses import dataclass

import numpy as np
from flint import arb

from roaflow.arithmetic.balls import Balls
from roaflow.channel.check import legendre
from roaflow.channel.check.linear import Profiles, Wave
from roaflow.channel.check.setting import Setting
from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.model.function import Head
from roaflow.core.check.witness import require

MAX_CENTRE = 16  # coefficients


@dataclass(frozen=True)
class AbsorbingBall:
    """With ``E = ‖u - φ e_x‖²``, every solution has ``dE/dt ≤ -2ν kappa (E - radius²)``.

    Attributes
    ----------
    centre : the coefficients of φ in ``φ_1, φ_2, …``, each of which is 0 at the walls.
    head, shear : as in the energy method, for the profile ``U + φ``.
    """

    centre: tuple[float, ...]
    kappa: float
    radius: float
    head: Head
    shear: float

    def check(self, flow: ChannelFlow) -> None:
        require(min(self.kappa, self.radius) > 0, "κ and the radius of the absorbing ball must be positive")
        rate = 2 * Setting(flow, self.head, self.shear, 0).nu * self.kappa
        setting = Setting(flow, self.head, self.shear, rate, self.centre)
        setting.require_damped_tail()
        profiles = Profiles(setting)
        for harmonic in self.head.waves:
            wave = Wave(profiles, *harmonic)
            form = wave.energy_form() - Balls.enclosing(rate) * wave.head_form()
            if harmonic != (0, 0):
                require(form.is_positive_definite(), f"E is not shown to fall at the harmonic {harmonic}")
                continue
            # Here the coordinates are those of the mean flow less φ.
            pull = Balls.enclosing(setting.nu) * (wave.slope_form() @ wave.mean_flow(self.centre))
            level = Balls.enclosing([[rate * arb(self.radius) ** 2]])
            whole = Balls.arranged(
                lambda parts: np.block([parts[:2], parts[2:]]), [form, pull, pull.H, level]
            )
            require(whole.is_positive_definite(), "the mean flow is not shown to enter the absorbing ball")

    def moments(self, mean: Wave) -> Balls:
        """Return the ``c`` of the centre, as a column, for the fields of Q at ``k = 0``."""
        fields = mean.fields_of_Q()[0]
        size = max(len(fields.mid), len(self.centre) + 3)
        slope = legendre.standard(size) @ np.pad(self.centre, (1, size - len(self.centre) - 1))[:, None]
        return fields.H @ (legendre.integral(size) @ slope)[: len(fields.mid)]
