"""The subspaces that sign symmetries fix. A trajectory never leaves one, and costs far less there."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from roaflow.dynamics.flow import Flow
from roaflow.systems.symmetry import sign_labels
from roaflow.systems.system import Array, QuadraticSystem

_MOST_GENERATORS = 5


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
