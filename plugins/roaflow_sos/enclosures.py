"""Fits a polynomial with one uncertain coefficient to a function, in floating point."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from roaflow import Array
from roaflow.proof import Enclosure

_SAMPLES = 4000
_ALLOWANCE = 1.1  # on ε, for the check's own overestimates
_LEAST_EPSILON = 1e-7  # of the function's slopes


class Fitter:
    """For the function of a `call`, whose argument is `start` at the equilibrium."""

    def __init__(self, call: Any, start: float, degree: int) -> None:
        self._call, self._start, self._degree = call, start, degree

    def _quotient(self, z: Array) -> Array:
        """``(f(z₀ + z) - f(z₀)) / z``. Near 0 that is the slope halfway, which loses no digits."""
        value, is_near = self._call.value, np.abs(z) <= 1e-5 * np.abs(z).max()
        with np.errstate(all="ignore"):
            return np.where(
                is_near,
                self._call.slope(self._start + z / 2),
                (value(self._start + z) - value(self._start)) / z,
            )

    def fit(self, low: float, high: float) -> tuple[Enclosure, float]:
        """By Chebyshev interpolation, with its ε over the slopes, which is infinite past a singularity."""
        z = np.linspace(low, high, _SAMPLES)
        quotients = self._quotient(z)
        size = np.abs(quotients).max()
        if not np.isfinite(size) or (self._call.function == "abs" and np.ptp(np.sign(self._start + z))):
            return Enclosure(low, high, (0.0,), np.inf), np.inf
        p = Chebyshev.interpolate(self._quotient, self._degree - 1, [low, high]).convert(kind=Polynomial)
        # Exact zeros keep the symmetry of an odd function.
        p.coef[np.abs(p.coef) * max(-low, high) ** np.arange(len(p.coef)) < _LEAST_EPSILON * size / 100] = 0
        if self._degree == 1 and self._call.function in ("sin", "cos", "cosh"):
            size = max(size, abs(self._call.value(self._start)))  # at a crest, no line is near the slopes
        epsilon = _ALLOWANCE * np.abs(quotients - p(z)).max() + _LEAST_EPSILON * size
        return Enclosure(low, high, tuple(map(float, p.trim().coef)), float(epsilon)), float(epsilon / size)

    def width_for(self, error: float) -> float:
        """The half-width of the widest interval about the equilibrium whose relative ε is within this."""
        width = 64 * (abs(self._start) if self._call.function in ("log", "pow", "abs") else 1.0)
        for _ in range(200):
            if self.fit(-width, width)[1] <= error:
                break
            width *= 0.8
        return width
