"""The part `channel-simulator`, which the core asks for a channel flow's orbits and its upper bound."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import numpy as np

from roaflow import Array, ChannelFlow, InputError, RoaflowWarning, Simulator, UpperBound, VelocityField
from roaflow.support.threads import spare_threads

if TYPE_CHECKING:
    from roaflow_channel.seed.search import SeedSearch

_SAMPLES = 100  # of an orbit, besides its start
_LOST = 1e-3  # of a field's norm, which may be left out of its modes without a word


class ChannelSimulator(Simulator[ChannelFlow]):
    """Simulates a channel flow, and searches for its minimal seed."""

    name = "channel-simulator"
    subjects = (ChannelFlow,)

    def simulate(
        self, subject: ChannelFlow, start: VelocityField, duration: float, stop: Callable[[Any], bool] | None
    ) -> tuple[Array, list[VelocityField]]:
        """It takes every mode that the grid of the `start` holds, in double precision."""
        # Imported here because Numba is slow to load.
        from roaflow_channel.seed.modes import Truncation
        from roaflow_channel.seed.settings import time_step
        from roaflow_channel.seed.simulation import Simulation

        _require_three_dimensions(subject)
        interval = duration / _SAMPLES
        steps = math.ceil(interval / time_step(subject, truncation := Truncation.of(start), start))
        simulation, grid = Simulation(subject, truncation, interval / steps, float), start.velocity.shape[1:]
        state = simulation.modes.state_of(start)
        fields = [simulation.modes.field_of(state, 0.0, grid)]
        lost = VelocityField(start.velocity - fields[0].velocity, start.Lx, start.Lz).norm
        if lost > _LOST * start.norm:
            _warn(f"{lost / start.norm:.2g} of the field is too fine for its grid, and was left out")
        while len(fields) <= _SAMPLES and not (stop and stop(fields[-1])):
            if not np.isfinite(state := simulation.advance(state, steps)).all():
                _warn(
                    f"the simulation blew up after t = {(len(fields) - 1) * interval:.6g}; take a finer grid"
                )
                break
            fields.append(simulation.modes.field_of(state, len(fields) * interval, grid))
        return interval * np.arange(len(fields)), fields

    def upper_bound(
        self,
        subject: ChannelFlow,
        *,
        starts: int,
        seed: int,
        max_seconds: float,
        state: VelocityField | None,
        report: Callable[[str], None],
    ) -> UpperBound:
        from roaflow_channel.seed.search import SeedSearch, Stopped

        _require_three_dimensions(subject)
        if state and not state.norm:
            raise InputError("the state is laminar flow itself; give one that may not return")
        ending, threads = "", spare_threads(most=math.inf)
        with (
            ThreadPoolExecutor(threads, initializer=np.seterr, initargs=("ignore",)) as pool,
            np.errstate(all="ignore"),
        ):
            search = SeedSearch(subject, time.perf_counter() + max_seconds, report, pool.map, threads)
            try:
                if not search.run(starts, seed, state) and search.seeds:
                    size = search.seeds.popitem()[1].edge.size
                    ending = f"coarse modes had one at the size {size:.3g}, but finer ones did not"
                    search.seeds.clear()
            except Stopped:
                ending = f"the search stopped at its budget of {max_seconds:.3g} seconds"
            except KeyboardInterrupt:
                if not search.seeds:
                    raise
                ending = "the search was interrupted"
            finally:
                search.deadline = 0  # which ends the orbits that other threads still follow
        misled = "the given state led to no edge" if state and not search.is_from_the_given else ""
        return _bound_of(search, [misled, ending])


def _require_three_dimensions(flow: ChannelFlow) -> None:
    if flow.dimensions != 3:
        raise InputError(f"a channel flow is simulated only in three dimensions, and {flow.label} has two")


def _warn(message: str) -> None:
    warnings.warn(message, RoaflowWarning, stacklevel=4)


def _bound_of(search: SeedSearch, remarks: list[str]) -> UpperBound:
    if not search.seeds:
        return UpperBound("none", None, None, "; ".join(filter(None, ["no edge was found", *remarks])))
    seed, change = [*search.seeds.values()][-1], search.change
    (dissipation, near), (J, K, count) = seed.edge.lingering(), seed.simulation.modes.truncation
    evidence = (
        f"the orbit just inside it lingers near {near}; it returns at t = {seed.edge.inner.lifetime:.3g}, "
        f"and {seed.edge.gain:.3g} later for each decade nearer the edge"
    )
    moved = "" if change is None else f"the size changed by {change:+.2%} from the modes before these"
    doubt = "" if search.has_settled else "finer modes have not confirmed it"
    norms = seed.edge.inner.norms
    return UpperBound(
        "edge",
        seed.field.norm,
        None,
        "; ".join(filter(None, [evidence, moved, doubt, *remarks])),
        trajectory=np.array([seed.edge.inner.interval * np.arange(len(norms)), norms]),
        field=seed.field,
        dissipation=dissipation,
        resolution={"x": J, "z": K, "degree": count + 3, "time_step": seed.simulation.dt, "change": change},
    )
