"""Chooses τ, the disc of wavenumbers and the degree, and refuses what would not fit."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from roaflow import ChannelFlow, TooLargeError
from roaflow.channel.model.function import Head
from roaflow.support.memory import usable_memory
from roaflow_channel.proof.settings import SETTINGS

_NO_HARMONIC = 1e30  # a first wavenumber in z that no disc reaches
_CLEAR = 1e-9  # the relative room that a strict inequality is given


class Resolution(NamedTuple):
    """Viscosity damps all that the `head` leaves out faster than `shear` and `tau` together."""

    head: Head
    shear: float
    tau: float

    @property
    def size(self) -> int:
        """What the cost of a step goes by."""
        return sum(self.head.rows) * self.head.degree**2


def shear_of(flow: ChannelFlow) -> float:
    """Return a little more than the largest ``|U'|``."""
    slope = Polynomial(flow.U).deriv()
    places = np.clip(np.r_[-1, 1, slope.deriv().roots().real], -1, 1)
    return float(np.abs(slope(places)).max() + _CLEAR * np.abs(slope.coef).sum())


def usual_tau(flow: ChannelFlow) -> float:
    return SETTINGS.least_tau * shear_of(flow) + SETTINGS.tau_at_low_Re / flow.Re


def resolution_for(flow: ChannelFlow, tau: float, spare_degrees: int, exchange: bool = False) -> Resolution:
    """Raises `TooLargeError`, with an estimate, before anything large is built."""
    shear, alpha, gamma = shear_of(flow), 2 * math.pi / flow.Lx, 2 * math.pi / flow.Lz
    gamma = gamma if flow.dimensions == 3 else _NO_HARMONIC
    half = flow.Re / 2 * (1 + _CLEAR)
    disc = math.sqrt(max((shear + tau) * half - math.pi**2 / 4, 0))
    degree = max(int(math.sqrt((shear + tau) * half)) + spare_degrees, 4) + len(flow.U) - 1
    _require_memory(flow, int(disc / alpha) + 1, int(disc / gamma) + 1, degree, exchange)
    rows = [
        int(math.sqrt(max(disc**2 - (k * gamma) ** 2, 0)) / alpha) + 1 for k in range(int(disc / gamma) + 1)
    ]
    nearest_outside = min((j * alpha) ** 2 + (k * gamma) ** 2 for k, j in enumerate([*rows, 0]))
    allowed = min(nearest_outside + math.pi**2 / 4, (degree + 0.5) ** 2) / half - shear
    return Resolution(Head(tuple(rows), degree), shear, min(SETTINGS.tau_slack * tau, allowed))


def _require_memory(flow: ChannelFlow, columns: int, rows: int, degree: int, exchange: bool) -> None:
    per_entry = SETTINGS.exchange_bytes_per_entry if exchange else SETTINGS.bytes_per_entry
    needed, usable = per_entry * columns * rows * degree**2 + 2.0**28, usable_memory()
    if needed <= usable and Head.fits(columns, rows, degree):
        return
    limit = f"there are {usable / 2**30:.1f} GiB" if needed > usable else "no certificate can hold so much"
    raise TooLargeError(
        f"a proof for {flow.label} needs about {needed / 2**30:,.1f} GiB of memory, "
        f"for {columns:,} by {rows:,} harmonics of degree {degree:,}, and {limit}; "
        "lower Re, or take a smaller box"
    )
