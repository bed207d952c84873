"""Compares the base flow that was proved with the one that was written."""

from typing import Any

import numpy as np
from flint import arb

from roaflow.arithmetic.expressions import Formulas, quoted
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.channel.model.flow import ChannelFlow
from roaflow.core.read.matching import ROUNDED_ONCE, Mismatch
from roaflow.core.read.values import BITS, names_at, value_of


@ball_arithmetic(BITS)
def read_back_base_flow(flow: ChannelFlow, formulas: Formulas) -> None:
    """Raise `Mismatch` unless the two agree but for a constant, which plays no part in a proof."""

    def written(y: float) -> Any:
        return value_of(formulas.trees[0], names_at(formulas, [arb(y)]))

    for y in np.random.default_rng(0).uniform(-1, 1, 8):
        value, proved = float(written(y) - written(0)), np.polynomial.polynomial.polyval(y, [0, *flow.U[1:]])
        if not abs(value - proved) <= ROUNDED_ONCE * np.abs(flow.U[1:]).sum():
            raise Mismatch(
                f"the base flow is not the one that was proved: from y = 0 to {y:.4g}, its term "
                f"{quoted(formulas.trees[0])} changes by {value:.12g} as written, and {proved:.12g} as proved"
            )
