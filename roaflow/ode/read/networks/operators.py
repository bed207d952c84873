"""Takes the operators of ONNX to layers. No two weights are ever combined, as that would round them."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roaflow.arithmetic.networks import MAX_WIDTH, Layer
from roaflow.support.errors import InputError, TooLargeError

FLOAT_TYPES = {1: np.float32, 10: np.float16, 11: np.float64}  # by their numbers in ONNX
_NO_BOUND = float(np.finfo(np.float32).max)  # which is how ONNX says that a side is not clipped
_USUAL_LEAK = float(np.float32(0.01))
_TAKEN = "dense layers with Tanh, Sigmoid, Relu, LeakyRelu and Clip, and reshapes and scalings"


@dataclass(frozen=True)
class Signal:
    """A tensor of this `shape` that the `layers` compute from the network's input, row by row."""

    shape: tuple[int, ...]
    layers: tuple[Layer, ...]

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> Signal:
        if (size := math.prod(shape)) > MAX_WIDTH:
            raise TooLargeError(f"it has {size:,} inputs, and the limit is {MAX_WIDTH:,}")
        return cls(shape, ()).times(np.ones(size))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def times(self, weights: np.ndarray, shape: tuple[int, ...] | None = None) -> Signal:
        """Begin a layer. It takes the place of one that does nothing."""
        earlier = self.layers[: -1 if self.layers and _does_nothing(self.layers[-1]) else None]
        layer = Layer(weights.astype(float), np.zeros(len(weights)), np.ones(len(weights)))
        return Signal(self.shape if shape is None else shape, (*earlier, layer))

    def _with(self, is_free: bool, **part: Any) -> Signal:
        """Set a part of the last layer if that `is_free`, and otherwise of a new one."""
        signal = self if is_free and self.layers[-1].leak == 1 else self.times(np.ones(self.size))
        return Signal(self.shape, (*signal.layers[:-1], replace(signal.layers[-1], **part)))

    def plus(self, constant: Any) -> Signal:
        signal, biases = self._beside(constant)
        last = self.layers[-1]
        return signal._with(not last.biases.any() and bool(np.all(last.divisors == 1)), biases=biases)

    def scaled(self, constant: Any) -> Signal:
        signal, factors = self._beside(constant)
        return signal if np.all(factors == 1) else signal.times(factors)

    def over(self, constant: Any) -> Signal:
        signal, divisors = self._beside(constant)
        return signal._with(bool(np.all(self.layers[-1].divisors == 1)), divisors=divisors)

    def bent(self, leak: float | None) -> Signal:
        return self._with(True, leak=leak)

    def _beside(self, constant: Any) -> tuple[Signal, np.ndarray]:
        """Broadcast the two. The signal may gain axes, but no entries."""
        shape = np.broadcast_shapes(self.shape, np.shape(constant))
        if math.prod(shape) != self.size:
            raise InputError(f"it repeats a tensor of the shape {self.shape} to that of {shape}")
        return replace(self, shape=shape), np.broadcast_to(np.asarray(constant, float), shape).ravel()

    def rearranged(self, change: Callable[[np.ndarray], np.ndarray]) -> Signal:
        places = change(np.arange(self.size).reshape(self.shape))
        if np.array_equal(places.ravel(), np.arange(self.size)):
            return replace(self, shape=places.shape)
        return self.times(np.eye(self.size)[places.ravel()], places.shape)


def _does_nothing(layer: Layer) -> bool:
    is_plain = layer.weights.ndim == 1 and layer.leak == 1 and not layer.biases.any()
    return bool(is_plain and np.all(layer.weights == 1) and np.all(layer.divisors == 1))


def _rearranged(x: Any, change: Callable[[np.ndarray], np.ndarray]) -> Any:
    return x.rearranged(change) if isinstance(x, Signal) else change(x)


def _signal_first(a: Any, b: Any) -> tuple[Signal, Any]:
    return (a, b) if isinstance(a, Signal) else (b, a)


def _matmul(a: Any, b: Any, /) -> Signal:
    (signal, matrix), is_row = _signal_first(a, b), isinstance(a, Signal)
    weights = np.atleast_2d(matrix.T if is_row else matrix)
    along = signal.shape[-1 if is_row or len(signal.shape) == 1 else -2]
    if weights.ndim > 2 or not signal.size == along == weights.shape[1]:
        raise InputError(
            f"it multiplies the shapes {a.shape} and {b.shape}, which is no dense layer of one state; "
            "export the network with a batch of 1"
        )
    return signal.times(weights, (np.zeros(a.shape) @ np.zeros(b.shape)).shape)


def _gemm(
    a: Any,
    b: Any,
    c: Any = None,
    /,
    *,
    alpha: float = 1,
    beta: float = 1,
    transA: int = 0,
    transB: int = 0,
    broadcast: int = 1,
) -> Signal:
    if isinstance(c, Signal) or not len(a.shape) == len(b.shape) == 2:
        raise InputError("it must multiply two matrices, and add a constant")
    a, b = (
        _rearranged(each, np.transpose) if is_turned else each
        for each, is_turned in ((a, transA), (b, transB))
    )
    product = _matmul(a, b).scaled(alpha)
    return product if c is None or not beta else product.over(beta).plus(c).scaled(beta)


def _conv(
    x: Signal,
    kernels: np.ndarray,
    biases: Any = None,
    /,
    *,
    auto_pad: bytes = b"NOTSET",
    dilations: Any = (),
    group: int = 1,
    kernel_shape: Any = (),
    pads: Any = (),
    strides: Any = (),
) -> Signal:
    """MATLAB writes a dense layer as a convolution whose kernel covers its whole input."""
    is_padded = any(pads) or (auto_pad not in (b"NOTSET", b"VALID") and math.prod(x.shape[2:]) > 1)
    if x.shape != (1, *kernels.shape[1:]) or is_padded or group != 1 or any(each != 1 for each in dilations):
        raise InputError(
            "its kernel must cover the whole input, with no padding, so that it is a dense layer"
        )
    shape = (1, len(kernels), *[1] * (kernels.ndim - 2))
    product = x.times(kernels.reshape(len(kernels), -1), shape)
    return product if biases is None else product.plus(biases.reshape(shape))


def _at_least(a: Any, b: Any, /) -> Signal:
    signal, least = _signal_first(a, b)
    return (
        signal if least is None or np.all(least <= -_NO_BOUND) else signal.plus(-least).bent(0.0).plus(least)
    )


def _at_most(a: Any, b: Any, /) -> Signal:
    signal, most = _signal_first(a, b)
    return (
        signal
        if most is None or np.all(most >= _NO_BOUND)
        else _at_least(signal.scaled(-1), -most).scaled(-1)
    )


def _clip(x: Signal, low: Any = None, high: Any = None, /, *, min: Any = None, max: Any = None) -> Signal:
    return _at_most(_at_least(x, min if low is None else low), max if high is None else high)


def _subtract(a: Any, b: Any, /, *, broadcast: int = 1) -> Signal:
    return a.plus(-b) if isinstance(a, Signal) else b.scaled(-1).plus(a)


def _divide(a: Any, b: Any, /, *, broadcast: int = 1) -> Signal:
    if not isinstance(a, Signal):
        raise InputError("it divides by a value that depends on the input")
    return a.over(b)


def _reshape(x: Any, shape: np.ndarray, /, *, allowzero: int = 0) -> Any:
    sizes = [size or (0 if allowzero else x.shape[axis]) for axis, size in enumerate(shape.tolist())]
    return _rearranged(x, lambda each: each.reshape(sizes))


def _squeeze(x: Any, given: Any = None, /, *, axes: Any = None) -> Any:
    axes = axes if given is None else given
    return _rearranged(x, lambda each: np.squeeze(each, None if axes is None else tuple(np.ravel(axes))))


def _unsqueeze(x: Any, given: Any = None, /, *, axes: Any = None) -> Any:
    return _rearranged(
        x, lambda each: np.expand_dims(each, tuple(np.ravel(axes if given is None else given)))
    )


def _dropout(x: Any, ratio: Any = None, is_training: Any = False, /, **options: Any) -> Any:
    if is_training or not options.get("is_test", True):
        raise InputError("it is random, as the network was exported in training mode")
    return x


def _cast(x: Any, /, *, to: int, saturate: int = 1) -> Any:
    """Between floats a signal keeps its value, since the network is taken in real arithmetic."""
    if to in FLOAT_TYPES:
        return x if isinstance(x, Signal) else x.astype(FLOAT_TYPES[to]).astype(float)
    if isinstance(x, Signal) or x.dtype.kind != "i" or to not in (6, 7):
        raise InputError("it rounds to a type that is not taken")
    return x


def _constant(
    *,
    value: Any = None,
    value_float: Any = None,
    value_floats: Any = None,
    value_int: Any = None,
    value_ints: Any = None,
) -> np.ndarray:
    (given,) = (
        each for each in (value, value_float, value_floats, value_int, value_ints) if each is not None
    )
    return np.asarray(given)


# Each function takes the operator's inputs, and its attributes by name.
_OF_A_SIGNAL: dict[str, Callable[..., Any]] = {
    "Gemm": _gemm,
    "MatMul": _matmul,
    "Conv": _conv,
    "Add": lambda a, b, /, *, broadcast=1: Signal.plus(*_signal_first(a, b)),
    "Sub": _subtract,
    "Mul": lambda a, b, /, *, broadcast=1: Signal.scaled(*_signal_first(a, b)),
    "Div": _divide,
    "Neg": lambda x, /: x.scaled(-1),
    "Tanh": lambda x, /: x.bent(None),
    "Sigmoid": lambda x, /: x.over(2).bent(None).plus(1).over(2),
    "Relu": lambda x, /: x.bent(0.0),
    "LeakyRelu": lambda x, /, *, alpha=_USUAL_LEAK: x.bent(alpha),
    "Clip": _clip,
    "Max": _at_least,
    "Min": _at_most,
}
_OF_ANYTHING: dict[str, Callable[..., Any]] = {
    "Identity": lambda x, /: x,
    "Dropout": _dropout,
    "Cast": _cast,
    "Flatten": lambda x, /, *, axis=1: _rearranged(
        x, lambda each: each.reshape(math.prod(x.shape[:axis]), -1)
    ),
    "Reshape": _reshape,
    "Squeeze": _squeeze,
    "Unsqueeze": _unsqueeze,
    "Transpose": lambda x, /, *, perm=None: _rearranged(x, lambda each: each.transpose(perm)),
    "Shape": lambda x, /, *, start=0, end=None: np.array(x.shape[start:end], int),
    "Constant": _constant,
}
# With these, an exporter works out the new shape for a batch of any size.
_OF_SHAPES: dict[str, Callable[..., Any]] = {
    "Gather": lambda x, places, /, *, axis=0: np.asarray(np.take(x, places, axis)),
    "Concat": lambda *parts, axis: np.concatenate(parts, axis),
}


def applied(operator: str, inputs: Sequence[Any], options: Mapping[str, Any]) -> Any:
    """Return a `Signal`, or a constant array."""
    signals = sum(isinstance(each, Signal) for each in inputs)
    are_shapes = not signals and all(np.ndim(each) <= 1 and np.size(each) <= 64 for each in inputs)
    function = (_OF_A_SIGNAL | _OF_ANYTHING | (_OF_SHAPES if are_shapes else {})).get(operator)
    if function is None:
        raise InputError(f"its operator {operator} is not supported; roaflow takes {_TAKEN}")
    try:
        if signals > 1:
            raise InputError("it joins two branches, and only a plain chain of layers is supported")
        if operator in _OF_A_SIGNAL and not signals:
            raise InputError("it combines constants; export the network with its constants folded")
        inspect.signature(function).bind(*inputs, **options)  # which names any unknown attribute
        return function(*inputs, **options)
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError) as error:
        kind = type(error) if isinstance(error, InputError) else InputError
        raise kind(f"its operator {operator} cannot be read: {error}") from None
