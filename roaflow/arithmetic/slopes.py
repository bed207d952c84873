"""Values that carry their derivatives, and the arithmetic of a graph in floating point."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow.arithmetic.functions import FUNCTIONS
from roaflow.arithmetic.networks import Network


@dataclass(frozen=True, eq=False)
class Sloped:
    """The first axis of the `slope` runs over the directions. A constant has the plain number 0."""

    value: Any
    slope: Any = 0

    def __add__(self, other: Sloped) -> Sloped:
        return Sloped(self.value + other.value, self.slope + other.slope)

    def __mul__(self, other: Sloped) -> Sloped:
        parts = (one.slope * two.value for one, two in ((self, other), (other, self)) if np.ndim(one.slope))
        return Sloped(self.value * other.value, sum(parts))

    def __neg__(self) -> Sloped:
        return Sloped(-self.value, -self.slope)


class SlopedArithmetic(ABC):
    """Takes `Sloped` values through a graph by the chain rule."""

    @abstractmethod
    def number(self, value: Any) -> Sloped: ...

    @abstractmethod
    def network(self, network: Network, inputs: Sequence[Sloped]) -> list[Sloped]: ...

    @abstractmethod
    def _value(self, name: str, z: Any, exponent: Any) -> Any: ...

    @abstractmethod
    def _slope(self, name: str, z: Any, exponent: Any) -> Any: ...

    def function(self, name: str, argument: Sloped, exponent: Any = None) -> Sloped:
        z, slope = argument.value, argument.slope
        return Sloped(
            self._value(name, z, exponent), slope * self._slope(name, z, exponent) if np.ndim(slope) else 0
        )


class ValueArithmetic:
    """Plain floats, or arrays of them. This is for searches and simulations, and no check uses its values."""

    @staticmethod
    def number(value: Any) -> Any:
        return np.float64(np.pi if value is None else _rounded(value))

    @staticmethod
    def function(name: str, argument: Any, exponent: Any = None) -> Any:
        if exponent is not None:
            return np.power(np.maximum(argument, 0) if name == "root" else argument, _rounded(exponent))
        return np.sign(argument) if name == "sign" else FUNCTIONS[name].value(argument)

    def network(self, network: Network, inputs: Sequence[Any]) -> list[Any]:
        """On the way, the last axis runs over the neurons."""
        values = np.stack(np.broadcast_arrays(*inputs), axis=-1)
        for layer in network.layers:
            matrix, biases = layer.rounded
            values = layer.activated(values @ matrix.T + biases, self)
        return [values[..., i] for i in range(network.outputs)]


class FloatArithmetic(SlopedArithmetic):
    """The same, with slopes."""

    def number(self, value: Any) -> Sloped:
        return Sloped(ValueArithmetic.number(value))

    def network(self, network: Network, inputs: Sequence[Sloped]) -> list[Sloped]:
        value, slope = (
            np.stack(np.broadcast_arrays(*each), axis=-1)
            for each in zip(*((each.value, each.slope) for each in inputs), strict=True)
        )
        has_slope = slope.ndim > 1
        for layer in network.layers:
            matrix, biases = layer.rounded
            z = layer.activated(Sloped(value @ matrix.T + biases, slope @ matrix.T if has_slope else 0), self)
            value, slope = z.value, z.slope
        return [Sloped(value[..., i], slope[..., i] if has_slope else 0) for i in range(network.outputs)]

    def _value(self, name: str, z: Any, exponent: Any) -> Any:
        return ValueArithmetic.function(name, z, exponent)

    def _slope(self, name: str, z: Any, exponent: Any) -> Any:
        if exponent is not None:
            return _rounded(exponent) * self._value(name, z, exponent - 1)
        return 0 * z if name == "sign" else FUNCTIONS[name].slope(z)


def _rounded(number: Any) -> float:
    try:
        return int(number.p) / int(number.q)
    except OverflowError:
        return np.inf if number > 0 else -np.inf


@dataclass(frozen=True)
class Sized:
    """A float, and the `size` of all that was rounded on the way to it. Its error is about ε times that."""

    value: float
    size: float

    def __add__(self, other: Sized) -> Sized:
        return Sized(self.value + other.value, self.size + other.size)

    def __mul__(self, other: Sized) -> Sized:
        return Sized(self.value * other.value, self.size * abs(other.value) + other.size * abs(self.value))

    def __neg__(self) -> Sized:
        return Sized(-self.value, self.size)


class SizedArithmetic:
    """Takes `Sized` values through a graph, so that a cancellation inside a function counts too."""

    def number(self, value: Any) -> Sized:
        number = ValueArithmetic.number(value)
        return Sized(number, abs(number))

    def function(self, name: str, argument: Sized, exponent: Any = None) -> Sized:
        result = FloatArithmetic().function(name, Sloped(argument.value, np.ones(1)), exponent)
        return Sized(
            result.value, abs(result.value) + np.nan_to_num(abs(result.slope[0]) * argument.size, posinf=0)
        )

    def network(self, network: Network, inputs: Sequence[Sized]) -> list[Sized]:
        values, sizes = np.transpose([(each.value, each.size) for each in inputs])
        for layer in network.layers:
            matrix, biases = layer.rounded
            values = layer.activated(matrix @ values + biases, ValueArithmetic())
            sizes = np.abs(matrix) @ sizes + np.abs(biases)
        return list(map(Sized, values, sizes))
