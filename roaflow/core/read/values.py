"""The values of expression trees, in ball arithmetic."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from flint import arb, arb_mat

from roaflow.arithmetic.expressions import Formulas, Tree
from roaflow.arithmetic.networks import NetworkOutput

BITS = 1024  # which outlasts the cancellation of a polynomial that was written out far from its roots
_MOST_FACTORS = 1000


def names_at(formulas: Formulas, state: Sequence[Any]) -> dict[str, Any]:
    """Return the value of every name, at a state of balls."""
    names = dict(zip(formulas.states, state, strict=True))
    for name, tree in formulas.definitions.items():
        names[name] = value_of(tree, names)
    return names


def value_of(tree: Tree, names: Mapping[str, Any]) -> Any:
    if type(tree) is str:
        return names[tree]
    if type(tree) is not tuple:
        return arb(tree)
    operation, values = tree[0], [value_of(each, names) for each in tree[1:]]
    if isinstance(operation, NetworkOutput):
        return network_value(operation, values)
    if operation == "*":
        return math.prod(values)
    if operation == "+":
        return sum(values)
    if operation in _OTHERS:
        return _OTHERS[operation](*values)
    return getattr(_plain(values[0]), operation)()


def network_value(output: NetworkOutput, inputs: Sequence[Any]) -> Any:
    for layer in output.network.layers:
        products = (layer.balls() * arb_mat([[each] for each in inputs])).entries()
        rows = zip(products, layer.biases.tolist(), layer.divisors.tolist(), strict=True)
        sums = [(product + bias) / divisor for product, bias, divisor in rows]
        inputs = [z.tanh() if layer.leak is None else z.max(0) + z.min(0) * layer.leak for z in sums]
    return inputs[output.place]


def _plain(ball: Any) -> Any:
    """Take a ball about -1, 0 or 1 for that number, as a function may be defined only on one side of it."""
    return next((arb(each) for each in (-1, 0, 1) if ball.is_finite() and ball.contains(each)), ball)


def _power(base: Any, exponent: Any) -> Any:
    if not (abs(exponent) < _MOST_FACTORS and exponent.contains_integer()):
        return _plain(base) ** exponent
    # Arb has no power of a ball about 0, but it has a product.
    return math.prod([base if exponent > 0 else 1 / base] * abs(int(float(exponent))), start=arb(1))


_OTHERS: dict[str, Any] = {
    "-": lambda value: -value,
    "/": lambda value: 1 / value,
    "^": _power,
    "pi": arb.pi,
    "abs": abs,
    "max": lambda *values: functools.reduce(arb.max, values),
    "min": lambda *values: functools.reduce(arb.min, values),
    "sign": arb.sgn,
    "sat": lambda value, most=1: value.max(-most).min(most),
    "clip": lambda value, low, high: value.max(low).min(high),
    "ln": lambda value: value.log(),
    "log2": lambda value: value.log() / arb(2).log(),
    "log10": lambda value: value.log() / arb(10).log(),
}
