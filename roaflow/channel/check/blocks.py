"""The tests of blocks that every proof with a form Q shares."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from roaflow.arithmetic.balls import Balls
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.channel.check.linear import Wave
from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.model.function import Head
from roaflow.core.check.witness import require
from roaflow.support.arrays import Array

_BITS = 256  # for Arb, whose Legendre polynomials lose some


@contextmanager
def channel_arithmetic() -> Iterator[None]:
    with ball_arithmetic(_BITS), np.errstate(all="ignore"):
        yield


def congruent_to_P(wave: Wave, Q: Array) -> Balls:
    """Return ``Γ P Γ``, where ``P = Γ⁻¹ + Q``. Each condition on P is taken so, and nothing is inverted."""
    gram = wave.gram()
    return gram + gram @ Q @ gram


def is_above_quotient(A: Balls, B: Balls, C: Balls) -> bool:
    """Say whether ``C ≻ 0`` and ``A ≻ Bᴴ C⁻¹ B``, by Schur's complement."""
    return Balls.arranged(
        lambda parts: np.block([parts[:2], parts[2:]]), [C, B, B.H, A]
    ).is_positive_definite()


def require_symmetry(name: str, blocks: Array, flow: ChannelFlow, head: Head) -> None:
    """A block on an axis also stands for its own mirror image, so it must equal that."""
    order = blocks.shape[-1]
    first_kind = order if flow.dimensions == 2 else order // 2 + (name != "H")
    for (j, k), block in zip(head.waves, blocks, strict=True):
        require(j > 0 or not block.imag.any(), f"{name} must be real where k_x = 0")
        require(
            k > 0 or not (block[:first_kind, first_kind:].any() or block[first_kind:, :first_kind].any()),
            f"{name} must not couple the two kinds of field where k_z = 0",
        )
