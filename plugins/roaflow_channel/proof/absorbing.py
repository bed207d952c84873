"""Finds a small ball that every solution enters, by a Galerkin method. The check has its own bounds."""

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from scipy.optimize import minimize

from roaflow import Array, ChannelFlow
from roaflow.channel.check.absorbing import AbsorbingBall
from roaflow_channel.proof.basis import WaveBasis, adjoint
from roaflow_channel.proof.resolution import resolution_for, shear_of
from roaflow_channel.proof.settings import SETTINGS

_MOST_KAPPA = 2.46  # just below π²/4


def absorbing_ball(flow: ChannelFlow) -> AbsorbingBall | None:
    """Make ``radius + weight · ‖φ‖`` least, among the φ that have the symmetry of U.

    Rotation does no work, and a fixed flux only leaves out a mean flow. So neither enters the forms.
    """
    shear, count = shear_of(flow), SETTINGS.centre_terms
    resolution = resolution_for(flow, shear / 2, SETTINGS.energy_degrees + count)
    basis = WaveBasis(flow.replace(Ro=0, flux=0), resolution, np.array(resolution.head.waves))
    places = np.arange(count)[slice(1, None, 2) if basis.is_odd else slice(0, None, 1 + basis.is_even)]
    places = places[places >= flow.flux]  # the first has a mean
    slopes = [
        Polynomial(flow.U).deriv().convert(kind=Legendre),
        *(shear * Legendre.basis(each + 1) for each in places),
    ]
    mass, stiffness, productions = basis.plain_forms(slopes)
    unit = np.linalg.inv(np.linalg.cholesky(stiffness[1:]))
    masses, productions = (
        unit @ mass[1:] @ adjoint(unit),
        flow.Re / 2 * unit @ productions[:, 1:] @ adjoint(unit),
    )

    def margins(x: Array) -> Array:
        """The first unknown is κ, and the rest are the coefficients of φ, in units of the shear."""
        return np.asarray(
            1 + np.linalg.eigvalsh(np.tensordot(np.r_[1, x[1:]], productions, 1) - x[0] * masses)[:, 0]
        )

    # The fields of one parity share a phase, and those of two are orthogonal.
    mean_mass, mean_stiffness = (
        each[0, : len(each[0]) // 2, : len(each[0]) // 2].real for each in (mass, stiffness)
    )

    def centre(x: Array) -> Array:
        return np.bincount(places, x[1:], len(mean_mass))

    def sizes(x: Array) -> tuple[float, float]:
        pull = mean_stiffness @ centre(x)
        squared = pull @ np.linalg.solve(mean_stiffness - x[0] * mean_mass, pull) / (4 * x[0])
        return float(squared) ** 0.5, float(centre(x) @ mean_mass @ centre(x)) ** 0.5

    # A start whose slope undoes that of U in the middle of the channel.
    y = np.linspace(-0.6, 0.6, 41)
    start = np.linalg.lstsq(np.transpose([each(y) for each in slopes[1:3]]), -0.5 * slopes[0](y))[0]
    x = minimize(
        lambda x: np.dot(sizes(x), [1, SETTINGS.centre_weight]),
        np.r_[1.0, np.pad(start, (0, len(places) - len(start)))],
        method="SLSQP",
        bounds=[(0.01, _MOST_KAPPA)] + [(-20, 20)] * len(places),
        constraints={"type": "ineq", "fun": margins},
    ).x
    x[0] *= 1 - SETTINGS.ball_margin
    if not (margins(x).min() > 0 and sizes(x)[0] > 0):
        return None
    return _with_its_head(
        flow, shear * centre(x)[:count], x[0], shear * sizes(x)[0] * (1 + SETTINGS.ball_margin)
    )


def _with_its_head(flow: ChannelFlow, centre: Array, kappa: float, radius: float) -> AbsorbingBall:
    profile = Polynomial(flow.U) + Legendre(np.r_[0, centre]).integ().convert(kind=Polynomial)
    resolution = resolution_for(
        flow.replace(U=profile.coef), 2 * kappa / flow.Re * 1.001, SETTINGS.energy_degrees
    )
    return AbsorbingBall(tuple(centre.tolist()), float(kappa), radius, resolution.head, resolution.shear)
