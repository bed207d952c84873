"""Fits a polynomial with one uncertain coefficient to a function, in floating point."""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from roaflow.arithmetic.polynomials import MAX_DEGREE
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.model.ranges import MAX_RANGES
from roaflow.core.parts.extent import sample_directions
from roaflow.ode.check.limits.corners import corner_degree, uncertain_terms
from roaflow.ode.check.limits.enclosure import Enclosure
from roaflow.ode.model.smooth import Call, smooth_corners
from roaflow.ode.model.system import System
from roaflow.solvers.squares.sizes import moment_count
from roaflow.support.arrays import Array
from roaflow.support.errors import TooLargeError

_QUICK_ROWS = 1500  # summed over the corners, at degree 4; the polynomials' degree falls until this holds
_SAMPLES = 4000
_ALLOWANCE = 1.1  # on ε, for the check's own overestimates
_LEAST_EPSILON = 1e-7  # of the function's slopes


class Fitter:
    """Fits the function of a `call`, whose argument is `start` at the equilibrium."""

    def __init__(self, call: Call, start: float, degree: int) -> None:
        self._call, self._start, self._degree = call, start, degree

    def _quotient(self, z: Array) -> Array:
        """Return ``(f(z₀ + z) - f(z₀)) / z``. Near 0 that is the slope halfway, which loses no digits."""
        value, is_near = self._call.value, np.abs(z) <= 1e-5 * np.abs(z).max()
        with np.errstate(all="ignore"):
            return np.where(
                is_near,
                self._call.slope(self._start + z / 2),
                (value(self._start + z) - value(self._start)) / z,
            )

    def fit(self, low: float, high: float) -> tuple[Enclosure, float]:
        """Interpolate at Chebyshev points. Also return ε over the slopes, infinite past a singularity."""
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
        """Return the half-width of the widest interval about the equilibrium with this relative ε."""
        width = 64 * (abs(self._start) if self._call.function in ("log", "pow", "abs") else 1.0)
        for _ in range(200):
            if self.fit(-width, width)[1] <= error:
                break
            width *= 0.8
        return width


class Functions:
    """The functions of a system that are no denominators, each with a fitter of the same `degree`.

    Raises `TooLargeError` if the corners have no room for them.
    """

    def __init__(self, system: System) -> None:
        self._system, self.degree, first = system, _p_degree(system), smooth_corners(system)[0]
        pairs = zip(first.written.calls, first.written.arguments(first.point), strict=True)
        functions = [(call, start) for call, start in pairs if not call.is_denominator]
        self.fitters = [Fitter(*each, self.degree) for each in functions]
        self._arguments = [call.argument.shifted(first.point).part(1) for call, _ in functions]

    def extents(self, V: PolynomialFunction) -> Array:
        """Return the least and the most of each argument on the set, as far as samples show."""
        rays = sample_directions(self._system.n) @ V.T.T
        points = np.vstack([rays * (share * V.reach(rays))[:, None] for share in (0.5, 1)])
        values = np.reshape([each(points) for each in self._arguments], (-1, len(points)))
        return np.column_stack([values.min(axis=1, initial=0), values.max(axis=1, initial=0)])


def _p_degree(system: System) -> int:
    """Return the highest degree that the corners have room for, and that is quick."""
    functions, ranges = uncertain_terms(system), len(system.ranges or ())
    if functions + ranges > MAX_RANGES:
        parts = f": {functions} for its functions, and {ranges} for its ranges" * bool(ranges)
        raise TooLargeError(
            f"{system.label} needs {functions + ranges} uncertain terms{parts}, "
            f"and a family has room for {MAX_RANGES}"
        )
    if (least := corner_degree(system, 1)) > MAX_DEGREE:
        raise TooLargeError(
            f"with its denominators multiplied out and each function taken as linear, {system.label} has "
            f"degree {least}, and the limit is {MAX_DEGREE}"
        )

    def is_usable(degree: int) -> bool:
        rows = moment_count([0] * system.n, 2 + (whole := corner_degree(system, degree)) // 2)
        is_quick = rows << (functions + ranges) <= _QUICK_ROWS or whole <= max(least, 3)
        return whole <= MAX_DEGREE and is_quick

    return max(filter(is_usable, range(1, MAX_DEGREE + 1)))
