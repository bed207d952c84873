"""The constants of the search."""

from dataclasses import dataclass


@dataclass(frozen=True)
class _Settings:
    searched_states: int = 16  # up to so many, every quadratic form that φ conserves is found
    shaped_states: int = 30  # up to so many, P is free where φ is only nearly lossless
    damping_rounds: int = 14  # each measures P afresh, and sharpens the largest growth rate
    stages: tuple[tuple[float, int], ...] = ((1e-1, 8), (1e-2, 64), (1e-3, 512), (1e-4, 4096), (1e-5, 32768))
    # Each has the noise that keeps the bound smooth, relative to the push at the centre, and a p-norm.
    steps: int = 200  # in a round or a stage
    remembered: int = 40  # steps, by L-BFGS
    least_gain: float = 1e-6  # over ten steps, or the stage ends
    roomy: float = 0.5  # 4 R / reach, below which the inner ball is worth shrinking
    radius_weight: float = 0.01  # a percent of the bound is worth this many e-folds of the radius
    least_bound: float = 1e-7  # of the state at which φ rivals the linear part
    widest_shell: float = 1e12  # the outer level over the inner
    margins: tuple[float, ...] = (1e-6, 1e-4, 1e-2)  # on the levels; each is tried in turn
    rates: tuple[float, float] = (1e-4, 1e2)  # that a sum of squares tries, in units of its coefficients
    rate_trials: int = 9  # across those; as many again refine the best
    gram_margin: float = 1e-6


SETTINGS = _Settings()
