"""The constants of the search."""

from dataclasses import dataclass


@dataclass(frozen=True)
class _Settings:
    least_tau: float = 1.4  # in units of the shear; more costs a larger disc, and gains about 1%
    tau_at_low_Re: float = 40  # this over Re is added, as the disc is cheap there
    tau_slack: float = 1.1  # τ grows by up to this factor, into what its disc allows anyway
    spare_degrees: tuple[int, ...] = (2, 6, 12)  # above what the tail needs; the next if one gives no start
    energy_degrees: int = 9  # the same for the energy, whose matrices are cheap
    bytes_per_entry: float = 9000  # for the search and the check: per wave and square of the degree
    exchange_bytes_per_entry: float = 30_000  # the same, with the exchange
    powers: tuple[int, ...] = (4, 16, 64)  # of the norm that stands in for a largest eigenvalue
    step_shares: tuple[float, ...] = (0.25, 0.3, 0.45)  # of the steps, at each power
    steps: int = 160  # by default, with no exchange
    first_F: float = 0.45  # times the identity
    F_freedom: tuple[float, float] = (3, 10)  # how much more readily it moves than C, by the exchange
    exchange_steps: int = 240  # by default, with the exchange
    exchange_freedom: float = 3  # as `F_freedom`, for the unknowns of the exchange
    first_exchange: tuple[float, float] = (0.5, 0.1)  # times the identity: where k_x = 0, and elsewhere
    core: float = 0.6  # the share of the disc's radius, and of the degrees, that the exchange has
    remembered: int = 16  # steps, by L-BFGS
    check_in_steps: float = 35  # the check takes about as long as so many steps, or less
    steps_per_record: int = 12  # a record costs about as much as a step
    group_size: int = 8000  # of `Resolution.size`, so that a group of waves stays in the cache
    thread_size: int = 6000  # the same, below which another thread costs more than it gives
    slab_size: int = 6000  # the same, for each slab of a trial, which bounds its memory
    rough_density: float = 1.1  # of the nodes, for a step with the exchange; 1.5 is exact
    rough_error: float = 0.02  # of the largest load, past which the steps take the exact rule
    rough_samples: int = 8  # of the strain across the channel, for each degree
    fine_samples: int = 400  # the same for a proof
    W_margin: float = 1e-8  # above Q P⁻¹ Q, in units of its largest entry
    margins: tuple[float, ...] = (1e-4, 3e-3, 0.1)  # off ρ, for single precision; each is tried in turn


SETTINGS = _Settings()
