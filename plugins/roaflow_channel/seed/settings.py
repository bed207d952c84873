"""The constants of the search for a seed, and the modes and the time step that they give a flow."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from roaflow import ChannelFlow, VelocityField
from roaflow_channel.seed.modes import Truncation


@dataclass(frozen=True)
class _Settings:
    """Times are in units of Re, and velocities in units of 1/Re, unless a comment says otherwise."""

    # The highest k_x, the fields of each kind and the time step, for Couette flow at `reference_Re`.
    stages: tuple[tuple[float, int, float], ...] = ((3, 10, 0.3), (5, 14, 0.25), (7, 18, 0.2), (10, 24, 0.15))
    courant: float = 0.7  # the phase of the fastest wave in one step, for a plain simulation
    reference_Re: float = 200
    agreement: float = 0.015  # between the sizes of two stages, past which a further one is taken
    rays_per_start: int = 12  # a start here costs far more than a ray of a small model
    first_size: float = 20
    largest_size: float = 0.6  # in units of the mean shear
    first_waves: float = 10  # their norm at the horizon, until an edge says better
    lively_waves: float = 22  # the same, for a start that is made to burst
    first_horizon: float = 1.25  # in units of the time of the greatest transient growth
    horizons: tuple[float, ...] = (0.04, 0.6, 1.1)  # the shortest, one that reaches an edge, the longest
    horizon_growth: float = 1.35
    waves_growth: float = 1.3
    rounds: int = 5  # of a descent and a look for the edge, at most
    misses: int = 2  # of those, that find no edge
    steps: int = 25  # of a descent, at most
    settled: float = 1e-3  # the relative gain of a longer horizon, below which none follows
    inside: float = 3e-3  # how far inside the edge the orbit is that sets the next target
    dead_waves: float = 0.1  # their norm, below which an orbit has returned
    longest_orbit: float = 8
    sampled: float = 0.01  # the time between the samples of an orbit
    narrowest: float = 1e-6  # of a bracket, which is near the limit of single precision


SETTINGS = _Settings()


def mean_shear(flow: ChannelFlow) -> float:
    return float(np.abs(Polynomial(flow.U).deriv()(np.linspace(-1, 1, 400))).mean())


def resolution_of(flow: ChannelFlow, stage: int) -> tuple[Truncation, float]:
    """Return the modes and the time step. The finest scale is a critical layer's, which goes as Re^(-1/3)."""
    (kx, count, dt), shear = SETTINGS.stages[stage], mean_shear(flow)
    fineness = max(flow.Re * shear / SETTINGS.reference_Re, 0.5) ** (1 / 3)
    J, K = (
        max(round(k * fineness * side / (2 * np.pi)), stage + 2)
        for k, side in ((kx, flow.Lx), (2 * kx, flow.Lz))
    )
    truncation = Truncation(J, K, round(count * fineness) + len(flow.U) - 2)
    return truncation, dt / fineness / max(shear, abs(flow.Ro))


def time_step(flow: ChannelFlow, truncation: Truncation, field: VelocityField) -> float:
    """Return a time step that is accurate from this field on, for speeds of the order of its own."""
    highest = 2 * np.pi * max(truncation.J / flow.Lx, truncation.K / flow.Lz / 2, 0.5)
    return float(
        SETTINGS.courant / highest / max(mean_shear(flow), abs(flow.Ro), 8 * np.abs(field.velocity).max())
    )
