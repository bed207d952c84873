"""The subspaces that sign symmetries fix. A trajectory never leaves one, and costs far less there."""

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from roaflow.ode.model.system import QuadraticSystem
from roaflow.ode.prove.equilibria import equilibria_from, random_starts
from roaflow.ode.prove.symmetry import sign_labels
from roaflow.ode.simulate.flow import Flow, OutOfTime
from roaflow.ode.simulate.probes import Lifetime
from roaflow.ode.simulate.seeds import plain_scan
from roaflow.support.arrays import Array

_MOST_GENERATORS, _MOST_SUBSPACES = 5, 3
_FARTHEST = 4  # times the nearest; a state far beyond is slow only because it is large
_RAYS, _NEWTON_STARTS, _SLOW, _WORK = 8, 60, 9.0, 3e8  # for a first look at each


def promising_flows(flow: Flow, rays: int, seed: int, deadline: float) -> list[tuple[Flow, Array, Array]]:
    """The `symmetric_flows` in which a first look finds the nearest slow states or equilibria.

    Each comes with so many random unit `rays`.
    """
    found: list[tuple[float, tuple[Flow, Array, Array]]] = []
    for each, basis in symmetric_flows(flow):
        directions = np.random.default_rng(seed).standard_normal((rays, each.system.n))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        each.deadline, each.tolerance, each.work_limit, each.on_work = deadline, 1e-5, _WORK, flow.on_work
        with contextlib.suppress(OutOfTime):
            each.spend(0)
            states = equilibria_from(each.system, random_starts(each.system, _NEWTON_STARTS, seed))
            slow = plain_scan(Lifetime(each, _SLOW), directions[:_RAYS], np.inf)
            sizes = [float(np.linalg.norm(state)) for state in [*states, slow] if state is not None]
            found += [(min(sizes), (each, basis, directions))] if sizes else []
    found.sort(key=lambda each: each[0])
    return [each for size, each in found[:_MOST_SUBSPACES] if size < _FARTHEST * found[0][0]]


def symmetric_flows(flow: Flow) -> Iterator[tuple[Flow, Array]]:
    """The flow in each subspace that two symmetries fix, and the basis of that, the smallest first.

    One symmetry will do if there is no other. Copies, such as those a shift along a channel makes, come once.
    """
    if not isinstance(system := flow.system, QuadraticSystem):
        return
    labels = [each % 2**_MOST_GENERATORS for each in sign_labels(system)]
    symmetries = range(1, 2 ** max(labels).bit_length())
    fixed = [np.array([(label & each).bit_count() % 2 == 0 for label in labels]) for each in symmetries]
    pairs = [first & second for first, second in itertools.combinations(fixed, 2)]
    seen: list[Array] = []
    for kept in sorted(map(np.flatnonzero, pairs or fixed), key=len):
        A, S = system.A[np.ix_(kept, kept)], system.S[np.ix_(kept, kept, kept)]
        signature = np.array([len(kept), np.trace(A), np.linalg.norm(A), np.linalg.norm(S)])
        if S.any() and not any(np.allclose(signature, each, 1e-9, 0) for each in seen):
            seen.append(signature)
            yield Flow(QuadraticSystem(A, S), flow.P[np.ix_(kept, kept)]), np.eye(system.n)[:, kept]
