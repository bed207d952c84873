"""From a centre and a form to certificates, with ever more margin for the check."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from roaflow import Array, ForcedSystem
from roaflow.core.check.claims import Trapped
from roaflow.core.check.proof import Proof
from roaflow.ode.check.trapping.decrease import LosslessDecrease, TensorDecrease
from roaflow.ode.check.trapping.witness import TrappingWitness
from roaflow.solvers.geometry import largest_ratio
from roaflow_trapping.centring import Centring
from roaflow_trapping.settings import SETTINGS


def certificate_of(
    forced: ForcedSystem, P: Array, centre: Array, levels: tuple[float, float | None], falls: Sequence[Any]
) -> Proof:
    (inner, outer), energy = levels, forced.unforced.energy
    bound = inner * largest_ratio(energy, P) ** 0.5 * (1 + 1e-9)
    radius = None if outer is None else outer / largest_ratio(P, energy) ** 0.5 * (1 - 1e-9)
    claim = Trapped(tuple((centre + 0.0).tolist()), bound, radius)
    return Proof(forced, P, claim=claim, witness=TrappingWitness(inner, outer, falls))


def _levels(centring: Centring, margin: float) -> tuple[Array, Array]:
    """Each corner's R, with the margin, and its multiplier. R is 0 if the centre is exactly at rest."""
    shape, found = np.linalg.inv(centring.P), []
    for each in centring.trials():
        noise = 1e-10 * (each.d @ centring.P @ each.d) * shape / len(shape)
        noise += np.diag(each.rounding_of_d(centring.m) / margin) ** 2
        found.append(each.level(noise)[:2] if noise.any() else (-np.inf, each.rates[0] / 2))
    logs, rates = np.transpose(found)
    return np.exp(logs) * (1 + margin), rates


def lossless_offers(forced: ForcedSystem, centring: Centring) -> Iterator[Proof]:
    centring.P, centre = centring.forms.rounded(centring.P), forced.origin + centring.m
    for margin in SETTINGS.margins:
        R, rates = _levels(centring, margin)
        falls = [LosslessDecrease(float(each)) for each in rates]
        yield certificate_of(forced, centring.P, centre, (float(R.max()), None), falls)


def shell_offers(forced: ForcedSystem, centring: Centring) -> Iterator[Proof]:
    """V falls where ``√V`` lies between the roots of ``κ r² - r + R``, for every corner."""
    size = _levels(centring, SETTINGS.margins[0])[0].max() or centring.natural_length()
    reaches, tensors = zip(*centring.cubic_bounds(size), strict=True)
    for margin in SETTINGS.margins:
        (R, rates), kappa = _levels(centring, margin), (1 + 100 * margin) / np.array(reaches)
        roots = np.sqrt(1 - 4 * kappa * R)
        inner, outer = float((2 * R / (1 + roots)).max()), float(((1 + roots) / (2 * kappa)).min())
        if inner < outer:
            shares = 1 - np.outer(kappa, [inner, outer]) / (1 + 50 * margin)
            falls = list(map(TensorDecrease, tensors, map(float, reaches), rates[:, None] * shares))
            yield certificate_of(forced, centring.P, forced.origin + centring.m, (inner, outer), falls)
