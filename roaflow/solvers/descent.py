"""L-BFGS. SciPy's takes longer over a million unknowns than the function does, and cannot step back from
a point where the function is not defined.
"""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from roaflow.support.arrays import Array

_TRIALS = 12  # along one direction
_SUFFICIENT = 1e-4  # of the gain that the slope promises


class Descent:
    """What it has learnt of the curvature carries over from one function to the next.

    ``guess(x, slope)`` is a guess at the inverse Hessian at `x`, times the slope.
    """

    def __init__(
        self, x: Array, remembered: int, guess: Callable[[Array, Array], Array] = lambda x, slope: slope
    ) -> None:
        self.x, self._guess = x, guess
        self._pairs: deque[tuple[Array, Array, float]] = deque(maxlen=remembered)

    def steps(self, function: Callable[[Array], tuple[float, Array]]) -> Iterator[float]:
        """Moves `x` downhill, and yields each value. The function raises `LinAlgError` where it has none."""
        value, slope = function(self.x)
        while True:
            step = -self._direction(slope)
            for _ in range(_TRIALS):
                promised = float(slope @ step)
                try:
                    new_value, new_slope = function(self.x + step)
                except np.linalg.LinAlgError:
                    new_value = np.inf
                if new_value < value + _SUFFICIENT * promised:
                    break
                parabola = promised / (2 * (promised + value - new_value))
                step *= min(parabola, 0.5) if parabola > 0.1 else 0.2
            else:
                return
            change = (new_slope - slope).astype(np.float32)
            if (curvature := float(step @ change)) > 0:
                self._pairs.append((step, change, curvature))
            self.x, value, slope = self.x + step, new_value, new_slope
            yield value

    def _direction(self, slope: Array) -> Array:
        direction, weights = slope.astype(np.float32), []
        for step, change, curvature in reversed(self._pairs):
            weights.append(step @ direction / curvature)
            direction -= weights[-1] * change
        direction = self._guess(self.x, direction).astype(np.float32)
        if not self._pairs:
            return direction / np.linalg.norm(direction)
        _, change, curvature = self._pairs[-1]
        if (stiffness := float(change @ self._guess(self.x, change))) > 0:  # it may underflow
            direction *= curvature / stiffness
        for (step, change, curvature), weight in zip(self._pairs, reversed(weights), strict=True):
            direction += (weight - change @ direction / curvature) * step
        return direction
