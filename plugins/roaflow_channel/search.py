"""The search for a channel flow's V: the energy, then a global proof, and then a radius."""

import contextlib
import functools
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from roaflow import Candidate, ChannelFlow, NoCandidate, Run, TooLargeError
from roaflow.channel.simulate.thresholds import Reach, reach_of
from roaflow.support.threads import single_blas_thread, spare_threads
from roaflow_channel.chain.search import ChainSearch
from roaflow_channel.proof.beginnings import energy_proof
from roaflow_channel.proof.objective import Map
from roaflow_channel.proof.search import Options, RadiusSearch

_GLOBAL_REACH = 9  # times the energy limit, past which no chain is begun without a global start


@contextlib.contextmanager
def _threads() -> Iterator[tuple[Map, int]]:
    """Give a ``map`` that may use threads, and their number."""
    threads = spare_threads(most=math.inf)
    quietly = functools.partial(np.seterr, all="ignore")  # a step too far is told by its value
    with (
        ThreadPoolExecutor(threads, initializer=quietly) as pool,
        single_blas_thread(),
        np.errstate(all="ignore"),
    ):
        yield pool.map, threads


def reaches(options: Options, flow: ChannelFlow, run: Run) -> Iterator[Reach]:
    """Yield chains that are global up to ever larger Re."""
    with _threads() as (each, _):
        yield from ChainSearch(flow, run, each, steps=options.steps, tau=options.tau).reaches()


def best_candidate(options: Options, flow: ChannelFlow, run: Run) -> Candidate:
    run.stage = "the energy"
    if candidate := energy_proof(flow):
        return candidate
    with _threads() as (each, threads):
        if options.exchange and (candidate := _global_proof(options, flow, run, each)):
            return candidate
        if run.only_global:
            raise NoCandidate(
                "the energy of some perturbation can grow"
                + ", and no other global proof was found" * bool(options.exchange)
            )
        RadiusSearch(options, flow, run, each, threads).improve()
    return run.best()


def _global_proof(options: Options, flow: ChannelFlow, run: Run, each: Map) -> Candidate | None:
    """Seek a chain for this Re, unless that is far past the energy limit. Say so where it gives up early."""
    if (own := reach_of(run.start, flow)) and own.Re >= flow.Re:
        run.took_start = True
        return own.candidate(flow)
    near = flow.replace(Re=flow.Re / _GLOBAL_REACH, lowest_Re=None)
    if not (energy_proof(near) or (run.start and run.start.is_global)):
        return None
    with contextlib.suppress(NoCandidate, TooLargeError):
        for found in ChainSearch(flow, run, each, flow.Re, options.steps, options.tau).reaches():
            if found.Re >= flow.Re:
                return found.candidate(flow)
            if run.seconds > (run.max_seconds or math.inf) / 2:  # the rest is for a radius
                break
    run.took_start = False
    run.advice = "the search for a global proof gave up early; threshold may prove more"
    return None
