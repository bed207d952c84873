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
    powers: tuple[int, ...] = (4, 16, 64)  # of the norm that stands in for a largest eigenvalue
    step_shares: tuple[float, ...] = (0.25, 0.3, 0.45)  # of the steps, at each power
    steps: int = 160  # by default
    first_F: float = 0.45  # times the identity
    F_freedom: float = 3  # how much more readily it moves than C
    remembered: int = 16  # steps, by L-BFGS
    steps_per_record: int = 12  # a record costs about as much as a step
    group_size: int = 8000  # of `Resolution.size`, so that a group of waves stays in the cache
    thread_size: int = 6000  # the same, below which another thread costs more than it gives
    rough_samples: int = 8  # of the strain across the channel, for each degree
    fine_samples: int = 400  # the same for a proof
    W_margin: float = 1e-8  # above Q P⁻¹ Q, in units of its largest entry
    margins: tuple[float, ...] = (1e-4, 3e-3, 0.1)  # off ρ, for single precision; each is tried in turn


SETTINGS = _Settings()
