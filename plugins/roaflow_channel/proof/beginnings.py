"""Where the search begins: the energy, which leaves nothing to search; a plain guess; or an earlier proof."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from roaflow import Array, Candidate, ChannelFlow, TooLargeError
from roaflow.channel.check.chain import ChainWitness, LinkForm
from roaflow.channel.check.witnesses import ChannelEnergyWitness, ExchangeWitness
from roaflow.channel.model.function import ChannelFunction
from roaflow.core.check.claims import Global
from roaflow.core.check.proof import Proof
from roaflow_channel.proof.basis import WaveBasis
from roaflow_channel.proof.blocks import HeadBlocks
from roaflow_channel.proof.bounds import ExchangeBound
from roaflow_channel.proof.objective import Objective
from roaflow_channel.proof.resolution import Resolution, resolution_for
from roaflow_channel.proof.settings import SETTINGS

_WAVES_AT_ONCE = 16


def energy_proof(flow: ChannelFlow) -> Candidate | None:
    """Return the global claim, if the energy of every perturbation falls."""
    try:
        resolution = resolution_for(flow, 0.0, SETTINGS.energy_degrees)
    except TooLargeError:
        return None
    waves = np.array(resolution.head.waves)
    for some in np.array_split(waves, math.ceil(len(waves) / _WAVES_AT_ONCE)):
        try:
            np.linalg.cholesky(WaveBasis(flow, resolution, some).energy_form)
        except np.linalg.LinAlgError:
            return None
    V = ChannelFunction(resolution.head)
    proof = Proof(flow, V=V, claim=Global(), witness=ChannelEnergyWitness(resolution.shear))
    return Candidate(V, is_global=True, evidence=proof)


def plain_guess(objective: Objective) -> Array:
    """With C the identity, ``V`` falls at the rate of dissipation under the linear equations."""
    unknowns = []
    for bound in objective.bounds:
        streaks = bound.blocks.basis.waves[:, :1, None] == 0
        narrow, wide = (np.eye(each) * np.ones_like(streaks) for each in bound.blocks.orders)
        unknowns.append([narrow, SETTINGS.first_F * wide])
        if bound.free:
            unknowns[-1] += [
                np.where(streaks, *SETTINGS.first_exchange) * narrow * bound.mask,
                0 * narrow,
                0 * narrow,
            ]
    return objective.vector([0.0], unknowns)


def guesses_from(start: Proof, objective: Objective) -> Iterator[Array]:
    """Yield the unknowns of a certificate, for the waves and fields that it has, and then ever less of them.

    The unknowns are free of Re, so they suit a nearby one far better than Q and H would.
    """
    V, witness = cast(ChannelFunction, start.V), cast(ExchangeWitness, start.witness)
    if V.Q is None or start.system.dimensions != objective.groups[0].basis.dimensions:
        return
    if isinstance(chain := start.witness, ChainWitness):
        last, (_, H, X, Y, Z, K) = chain.links[-1], cast(LinkForm, chain.links[-1].form)
        witness = ExchangeWitness(chain.shear, last.s, last.epsilon, H, X, Y, Z, K)
    plain = plain_guess(objective)
    earlier = dict(_unknowns_of(cast(ChannelFlow, start.system), V, witness, objective))
    x = plain.copy()
    x[0] = np.log(witness.s / witness.epsilon)
    for group, unknowns in zip(objective.groups, objective.unknowns(x), strict=True):
        for index, (j, k) in enumerate(group.basis.waves):
            for new, old in zip(unknowns, earlier.get((j, k), ()), strict=False):
                embed(old, new[index], group.basis.dimensions, is_of_Q=new is not unknowns[1])
        for each in unknowns:
            each[:] = group.basis.symmetric(each)
    yield from (plain + share * (x - plain) for share in (1, 0.9, 0.5))


def _unknowns_of(
    flow: ChannelFlow, V: ChannelFunction, witness: Any, objective: Objective
) -> Iterator[tuple[tuple[int, int], list[Array]]]:
    resolution = Resolution(V.head, witness.shear, 2 * (witness.s + witness.epsilon))
    for index, wave in enumerate(V.head.waves):
        with contextlib.suppress(np.linalg.LinAlgError):  # it may lack the symmetry that this search assumes
            blocks = HeadBlocks(basis := WaveBasis(flow, resolution, np.array([wave])))
            Q, H = (basis.restored(each[index][None]) for each in (np.asarray(V.Q), witness.H))
            unknowns = list(blocks.unknowns_of(Q, H))
            if hasattr(witness, "X") and objective.bounds[0].free:
                bound = ExchangeBound(blocks, float)
                exchange = (basis.restored(each[index][None]) for each in (witness.X, witness.Y, witness.Z))
                unknowns += bound.unknowns_of(Q + np.eye(len(Q[0])), *exchange)
            yield wave, [each[0] for each in unknowns]


def leading_fields(order: int, other: int, dimensions: int, is_of_Q: bool) -> Array:
    """Return the places of the fields that a block of this `order` shares with one of the `other`."""
    if dimensions == 2:
        return np.arange(min(order, other))
    shared = min(order, other) // 2  # of Q's fields, the first kind has one more than half
    return np.r_[: shared + is_of_Q, order // 2 + is_of_Q : order // 2 + shared]


def embed(old: Array, new: Array, dimensions: int, is_of_Q: bool) -> None:
    """Copy what two blocks of different degrees have in common."""
    ours = leading_fields(len(new), len(old), dimensions, is_of_Q)
    theirs = leading_fields(len(old), len(new), dimensions, is_of_Q)
    block = old[np.ix_(theirs, theirs)]
    new[np.ix_(ours, ours)] = block if np.iscomplexobj(new) else block.real


def falls_by_viscosity(flow: ChannelFlow, V: ChannelFunction) -> bool:
    """Say whether V falls under the viscous term alone, so that a smaller Re can only help."""
    basis = WaveBasis(flow, Resolution(V.head, 0.0, 0.0), np.array(V.head.waves))
    try:
        np.linalg.cholesky(basis.viscous_form(basis.restored(np.asarray(V.Q))))
    except np.linalg.LinAlgError:
        return False
    return True
