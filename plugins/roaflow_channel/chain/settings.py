"""The constants of the search for a chain. They are for a base flow whose greatest shear is 1."""

from dataclasses import dataclass


@dataclass(frozen=True)
class _Settings:
    tau: float = 3.6  # the weight on the tail, which the strain of each link must stay well below
    rough_heights: tuple[int, float] = (8, 100)  # for each degree, and the sharpness of a maximum over them
    fine_heights: tuple[int, float] = (400, 1e4)  # the same for a proof
    core: float = 0.5  # the share of the disc's radius, and of the degrees, that the exchange has
    first_centres: tuple[float, ...] = (0.45, 0.2, 0.08)  # times (y² - 1) U; the first that τ allows
    first_H: tuple[float, float] = (0.1, 0.5)  # the share of the dissipation for H⁻¹: at the rim, and within
    smoothing: float = 20  # the Stokes eigenvalue above which a field's entries move less readily
    # How readily each kind of unknown moves.
    freedom: tuple[float, ...] = (1, 8, 0.4, 2, 3)  # Q, X, Y, Z and the root of H
    scalar_freedom: float = 3
    centre_freedom: float = 0.05
    remembered: int = 30  # steps, by L-BFGS
    # The power of the norm that stands in for a largest eigenvalue, in each round of so many steps.
    steps: int = 40
    first_powers: tuple[int, ...] = (25,)
    powers_per_link: tuple[int, ...] = (60, 100, 200)
    last_powers: tuple[int, ...] = (400, 400, 1000, 2000)
    # Of Re, by the last link, for another to be tried: in two dimensions, and in three.
    least_gain: tuple[float, float] = (0.025, 0.015)
    hope: float = 3  # times that gain, which the rest of the links are taken to stay below
    # The same for the gain of the first two links over the energy limit, by the dimensions.
    first_hope: tuple[float, float] = (2.1, 1.85)
    first_room: float = 1.6  # the Re that the first resolution allows, over the energy limit
    least_room: float = 1.02  # the same over the Re reached, below which the resolution is raised
    more_room: float = 0.5  # it then allows so much more of the way from the energy limit
    densities: tuple[float, ...] = (1.1, 1.3, 1.5)  # of the nodes, as each is found too rough; 1.5 is exact
    rough_error: float = 0.02  # of Re, past which it is
    margin: float = 2e-4  # off Re, for single precision
    check_in_steps: float = 60  # the check takes about as long as so many steps, or less


SETTINGS = _Settings()
