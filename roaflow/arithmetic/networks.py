"""Neural networks, as chains of matrices and of functions of one variable. A weight is exactly its float."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb_mat, fmpq

from roaflow.arithmetic.rationals import binary
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError, TooLargeError

MAX_WEIGHTS = 1_000_000  # of all the networks of a model
MAX_WIDTH = 1024  # so that a row of a matrix is a chain that the slack of a Taylor model covers
MAX_LAYERS, MAX_OUTPUTS = 128, 16
_LARGEST = 2.0**100  # of any number, and of the reciprocal of a divisor


@dataclass(frozen=True, eq=False)
class Layer:
    """It applies a function to each entry of ``(weights @ x + biases) / divisors``.

    `weights` with one axis are a diagonal. The function is tanh if the `leak` is None. Otherwise it keeps a
    positive value, and multiplies a negative one by the `leak`: so 0 gives ReLU, and 1 no function at all.
    """

    weights: Array
    biases: Array
    divisors: Array
    leak: float | None = 1.0

    def __post_init__(self) -> None:
        if not (self.weights.ndim in (1, 2) and self.biases.shape == self.divisors.shape == (self.width,)):
            raise InputError("a layer needs a row of weights, a bias and a divisor for each neuron")
        if not 0 < min(self.weights.shape) <= max(self.weights.shape) <= MAX_WIDTH:
            raise TooLargeError(f"a layer has the shape {self.weights.shape}, and may be {MAX_WIDTH:,} wide")
        numbers = np.r_[self.weights.ravel(), self.biases, self.divisors, self.leak or 0]
        if not (np.abs(numbers).max() < _LARGEST and np.abs(self.divisors).min() > 1 / _LARGEST):
            raise InputError("a layer divides by zero, or has a number that is not finite or is above 2¹⁰⁰")

    @property
    def width(self) -> int:
        return len(self.weights)

    @cached_property
    def matrix(self) -> Array:
        return self.weights if self.weights.ndim == 2 else np.diag(self.weights)

    @cached_property
    def rounded(self) -> tuple[Array, Array]:
        """The matrix and the biases, each over the divisors. That rounds each entry once."""
        return self.matrix / self.divisors[:, None], self.biases / self.divisors

    def balls(self) -> Any:
        """Return the matrix, exactly."""
        return arb_mat(self.matrix.tolist())

    def activated(self, z: Any, arithmetic: Any) -> Any:
        """Apply the function, in any arithmetic of a graph."""
        if self.leak is None:
            return arithmetic.function("tanh", z)
        if self.leak == 1:
            return z
        plain, bent = (arithmetic.number((1 + sign * binary(self.leak)) * fmpq(1, 2)) for sign in (1, -1))
        return z * plain + arithmetic.function("abs", z) * bent


@dataclass(frozen=True, eq=False)
class Network:
    layers: tuple[Layer, ...]

    def __post_init__(self) -> None:
        if not 0 < len(self.layers) <= MAX_LAYERS:
            raise TooLargeError(f"a network has {len(self.layers)} layers, and may have 1 to {MAX_LAYERS}")
        widths = [each.width for each in self.layers]
        if widths[:-1] != [each.weights.shape[-1] for each in self.layers[1:]]:
            raise InputError("a layer does not take as many values as the one before it gives")
        if widths[-1] > MAX_OUTPUTS:
            raise TooLargeError(f"a network has {widths[-1]} outputs, and the limit is {MAX_OUTPUTS}")

    @property
    def inputs(self) -> int:
        return int(self.layers[0].weights.shape[-1])

    @property
    def outputs(self) -> int:
        return self.layers[-1].width

    @property
    def weights(self) -> int:
        """The number of its weights and biases."""
        return sum(each.weights.size + each.width for each in self.layers)

    @cached_property
    def digest(self) -> str:
        parts = (
            repr((each.weights.shape, each.leak)).encode()
            + (np.r_[each.weights.ravel(), each.biases, each.divisors] + 0.0).astype("<f8").tobytes()
            for each in self.layers
        )
        return hashlib.sha256(b"".join(parts)).hexdigest()

    def describe(self) -> str:
        sizes = [self.inputs, *(each.width for each in self.layers if each.weights.ndim == 2)]
        return f"sizes {'-'.join(map(str, sizes))}, SHA-256 {self.digest[:16]}"


class NetworkOutput(str):
    """The name of one output of a `network`. As an operation of a tree or a graph, it takes the inputs."""

    network: Network
    place: int

    @classmethod
    def of(cls, name: str, network: Network, place: int) -> NetworkOutput:
        if not (re.fullmatch(r"[^\W\d]\w*", name) and type(place) is int and 0 <= place < network.outputs):
            raise InputError(f"{name!r} must be a name, and stand for one of its network's outputs")
        output = cls(name)
        output.network, output.place = network, place
        return output

    def describe(self) -> str:
        which = f"output {self.place + 1} of " * (self.network.outputs > 1)
        return f"{which}a network of {self.network.describe()}"


def networks_in(nodes: Iterable[Sequence[Any]]) -> list[NetworkOutput]:
    """Return each output that these nodes of graphs apply. No name may stand for two."""
    found: dict[str, NetworkOutput] = {}
    for output in (node[0] for node in nodes if isinstance(node[0], NetworkOutput)):
        if found.setdefault(output, output).describe() != output.describe():
            raise InputError(f"two networks are named {output}")
    require_few_weights(sum({each.network.digest: each.network.weights for each in found.values()}.values()))
    return list(found.values())


def require_few_weights(count: int) -> None:
    if count > MAX_WEIGHTS:
        raise TooLargeError(f"there are {count:,} weights or more, and the limit is {MAX_WEIGHTS:,}")
