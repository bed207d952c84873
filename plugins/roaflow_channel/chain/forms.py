"""The parts of a chain's conditions that no unknown changes, at one resolution."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from roaflow.channel.model.flow import ChannelFlow
from roaflow.support.arrays import Array
from roaflow_channel.chain.settings import SETTINGS
from roaflow_channel.proof.basis import WaveBasis, adjoint
from roaflow_channel.proof.bounds import CubicFields
from roaflow_channel.proof.kernels import WaveLayout, gauss, values_at
from roaflow_channel.proof.resolution import Resolution
from roaflow_channel.proof.table import table_for

MOST_KAPPA = math.pi**2 / 2  # the slowest rate at which viscosity drains the energy, over ν


class Heights(NamedTuple):
    """The Legendre polynomials at places across the channel, and the `sharpness` of a maximum over those."""

    values: Array
    sharpness: float


class FixedForms:
    """The linear part of ``-dV/dt`` is `inviscid` plus ν times a form that is the identity for the energy.

    The forms hold for the `flow` at its own Re, and at every smaller one.

    Attributes
    ----------
    tau : what is left of the weight on the tail, once ``νκ`` is paid for.
    white : takes these coordinates to those of the `basis`.
    moments, rates, viscous_rates : the moments, and the two parts of their rates of change.
    core : the entries of X, Y and Z that may differ from 0.
    centres : a column of moments for each real flow that a centre may be made of.
    modes, smoothness : the Stokes modes, and how readily each entry of a block moves among those.
    """

    def __init__(self, flow: ChannelFlow, resolution: Resolution, real: Any = np.float32) -> None:
        self.flow, self.resolution, self.real, nu = flow, resolution, real, 1 / flow.Re
        waves, N = np.array(resolution.head.waves), resolution.head.degree
        self.tau = resolution.tau - nu * MOST_KAPPA
        self.basis = basis = WaveBasis(flow, resolution._replace(tau=self.tau), waves)
        moments, rates, _, stokes = basis.linear_parts()
        self.count, self.narrow, self.wide = moments.shape
        viscous = basis.viscous_form(np.zeros((self.count, self.narrow, self.narrow)))
        self.white = white = adjoint(np.linalg.inv(np.linalg.cholesky(basis.symmetric(viscous))))
        self.inviscid, self.mass = (
            adjoint(white) @ basis.symmetric(each) @ white
            for each in (basis.energy_form - nu * viscous, basis.mass())
        )
        self.moments, self.viscous_rates = moments @ white, basis.viscous_rates() @ white
        self.rates = rates @ white - nu * self.viscous_rates

        self.fields, self.core = CubicFields(basis, real), basis.core(SETTINGS.core)
        self.fields.in_coordinates(white)
        self.table = table_for(flow.dimensions, True)
        self.layout = WaveLayout(
            waves, np.asarray(self.core.any(axis=(1, 2))), N, basis.is_odd, basis.is_even, self.table
        )
        self.centres = basis.mean_flows()
        eigenvalues, self.modes = np.linalg.eigh(stokes / (2 * nu))
        sums = eigenvalues[:, :, None] + eigenvalues[:, None, :]
        self.smoothness = (2 * SETTINGS.smoothing / (sums + SETTINGS.smoothing)) ** 2

    def heights(self, density: int, sharpness: float) -> Heights:
        N = self.layout.N
        return Heights(values_at(np.cos(np.linspace(0, np.pi, density * N + 1)), 2 * N), sharpness)

    def moments_of(self, profile: Callable[[Array], Array]) -> Array:
        """Return the centre that is nearest to this flow along x, as weights on the `centres`."""
        values, weights = gauss(3 * self.layout.N, self.layout.N)
        series = values.T @ (weights * profile(values[:, 1] / math.sqrt(3)))
        return np.asarray((adjoint(self.basis.fields_of_Q()[0, 0] @ self.centres) @ series).real)
