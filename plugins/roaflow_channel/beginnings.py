"""Where the search begins: the energy, which leaves nothing to search; a plain guess; or an earlier proof."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from roaflow import Array, Candidate, Certificate, ChannelFlow, TooLargeError
from roaflow.proof import ChannelEnergyWitness, ChannelFunction, ChannelWitness, Global
from roaflow_channel.basis import Basis
from roaflow_channel.blocks import Blocks
from roaflow_channel.objective import Objective
from roaflow_channel.resolution import Resolution, resolution_for
from roaflow_channel.settings import SETTINGS

_WAVES_AT_ONCE = 16


def energy_proof(flow: ChannelFlow) -> Candidate | None:
    """The global claim, if the energy of every perturbation falls."""
    try:
        resolution = resolution_for(flow, 0.0, SETTINGS.energy_degrees)
    except TooLargeError:
        return None
    waves = np.array(resolution.head.waves)
    for some in np.array_split(waves, math.ceil(len(waves) / _WAVES_AT_ONCE)):
        try:
            np.linalg.cholesky(Basis(flow, resolution, some).energy_form)
        except np.linalg.LinAlgError:
            return None
    V = ChannelFunction(resolution.head)
    proof = Certificate(flow, V=V, claim=Global(), witness=ChannelEnergyWitness(resolution.shear))
    return Candidate(V, is_global=True, evidence=proof)


def plain_guess(objective: Objective) -> Array:
    """With C the identity, ``V`` falls at the rate of dissipation under the linear equations."""
    unknowns: Any = [
        [
            np.tile(size * np.eye(n), (len(each.basis.waves), 1, 1))
            for size, n in zip((1, SETTINGS.first_F), each.orders, strict=True)
        ]
        for each in objective.groups
    ]
    return objective.vector(0.0, unknowns)


def guesses_from(start: Any, objective: Objective) -> Iterator[Array]:
    """The unknowns of a certificate, for the waves and fields that it has, and then ever less of them.

    C and F are free of Re, so they suit a nearby one far better than Q and H would.
    """
    if not isinstance(witness := start.witness, ChannelWitness):
        return
    plain, earlier = plain_guess(objective), dict(_unknowns_of(start))
    x = plain.copy()
    x[0] = math.log(witness.s / witness.epsilon)
    for group, (C, F) in zip(objective.groups, objective.unknowns(x), strict=True):
        for index, (j, k) in enumerate(group.basis.waves):
            for new, old, offset in zip((C, F), earlier.get((j, k), ()), (1, 0), strict=False):
                _embed(old, new[index], offset)
        C[:], F[:] = map(group.basis.symmetric, (C, F))
    yield from (plain + share * (x - plain) for share in (1, 0.9, 0.5))


def _unknowns_of(start: Any) -> Iterator[tuple[tuple[int, int], tuple[Array, Array]]]:
    V, witness = start.V, start.witness
    resolution = Resolution(V.head, witness.shear, 2 * (witness.s + witness.epsilon))
    for wave, Q, H in zip(V.head.waves, V.Q, witness.H, strict=True):
        with contextlib.suppress(np.linalg.LinAlgError):  # it may lack the symmetry that this search assumes
            basis = Basis(start.system, resolution, np.array([wave]))
            C, F = Blocks(basis).unknowns_of(basis.restored(Q[None]), basis.restored(H[None]))
            yield wave, (C[0], F[0])


def _embed(old: Array, new: Array, offset: int) -> None:
    """Copy the leading fields of each kind. The first kind has `offset` more than half of them."""
    shared = min(len(old), len(new)) // 2
    ours, theirs = (
        np.r_[: shared + offset, len(each) // 2 + offset : len(each) // 2 + shared] for each in (new, old)
    )
    block = old[np.ix_(theirs, theirs)]
    new[np.ix_(ours, ours)] = block if np.iscomplexobj(new) else block.real
