"""Takes Taylor models through a network, a whole layer at a time.

A layer's model has a column for each neuron on each box. Its function is a slope times its argument, plus a
model that bends little. So an earlier rest reaches the outputs through a product of matrices, in which it can
cancel, and not through a product of their absolute values.
"""

import functools
from collections.abc import Sequence

import numpy as np
from flint import arb

from roaflow.arithmetic.networks import Layer, Network
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.arithmetic.taylor import SLACK, TINY, Taylor, chord, stacked
from roaflow.support.arrays import Array

_COLUMNS = 8192  # of a layer's model, which then stays in the cache
_MARKS, _FLAT = 1024, 20  # of the table of tanh, for each unit; and where that ends


def through(network: Network, inputs: Sequence[Taylor]) -> list[Taylor]:
    terms, rests, _ = stacked(inputs)
    d, width = inputs[0].d, max(each.width for each in network.layers)
    batches = np.array_split(np.arange(terms.shape[-1]), 1 + terms.shape[-1] * width // _COLUMNS)
    parts = [_batch(network, d, terms[..., each].swapaxes(0, 1), rests[:, each]) for each in batches]
    terms, rests = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    return [Taylor(d, terms[:, i], rests[i]) for i in range(network.outputs)]


def _batch(network: Network, d: int, terms: Array, rests: Array) -> tuple[Array, Array]:
    """The axes of `terms` are the terms, the neurons and the boxes. The `rests` have the last two."""
    own_rests, slopes, underflow = [rests], [], TINY
    for layer in network.layers:
        z, inherited = _affine(layer, d, terms, rests)
        slope, bent = _activation(layer, z.widened(inherited))
        result, shape = z * Taylor.constant(d, slope) + bent, (layer.width, rests.shape[1])
        terms, underflow = result.terms.reshape(-1, *shape), underflow + TINY * rests.sum(axis=0)
        rests = result.widened(np.abs(slope) * inherited).rest.reshape(shape)
        own_rests.append(result.rest.reshape(shape))
        slopes.append(slope.reshape(shape))
    # On the way back, each layer rounds by less than `SLACK` of what its absolute values would give.
    rounding = (len(slopes) + 1) * SLACK * rests + underflow
    return terms, np.minimum(rests, _traced_back(network, slopes, own_rests) + rounding)


def _affine(layer: Layer, d: int, terms: Array, rests: Array) -> tuple[Taylor, Array]:
    """Return the layer's argument, whose rest is for its own rounding; and the rest that it inherits."""
    (matrix, biases), sizes = layer.rounded, np.abs(terms).sum(axis=0) + rests
    z = matrix @ terms
    z[0] += biases[:, None]
    # BLAS may skip a factor of 0, and so lose a value that is not defined. No factor here is 0.
    rounding = (SLACK * np.abs(matrix) + TINY) @ sizes + SLACK * np.abs(biases)[:, None] + TINY
    inherited = np.abs(matrix) @ rests
    return Taylor(d, z.reshape(len(z), -1), rounding.ravel()), inherited.ravel()


def _traced_back(network: Network, slopes: Sequence[Array], own_rests: Sequence[Array]) -> Array:
    """Add up what the rest of each neuron, and of each input, can do to the outputs."""
    effects, total = np.eye(network.outputs)[:, :, None], 0.0
    for layer, slope, rests in zip(network.layers[::-1], slopes[::-1], own_rests[::-1], strict=False):
        total += np.sum(np.abs(effects) * rests, axis=1)
        effects = layer.rounded[0].T @ (effects * slope)
    return np.asarray(total + np.sum(np.abs(effects) * own_rests[0], axis=1))


def _activation(layer: Layer, z: Taylor) -> tuple[Array, Taylor]:
    """Return a slope, and a model of the layer's function less that slope times `z`."""
    if layer.leak is None:
        return _tanh(z)
    slope, gap = chord(z)
    bend, rounding = (1 - layer.leak) / 2, SLACK * (1 + abs(layer.leak)) * z.size
    return (1 + layer.leak) / 2 + bend * slope, (gap * Taylor.constant(z.d, bend)).widened(rounding)


@functools.cache
def _table() -> Array:
    with ball_arithmetic(96):
        return np.array([float(arb(each / _MARKS).tanh().mid()) for each in range(_FLAT * _MARKS + 1)])


def _tanh_at(marks: Array) -> Array:
    """Each value is within 2⁻⁵⁰ of the true one, past the end of the table too."""
    places = np.minimum(np.abs(np.nan_to_num(marks)), _FLAT * _MARKS).astype(int)
    return np.asarray(np.copysign(_table()[places], marks))


def _tanh(z: Taylor) -> tuple[Array, Taylor]:
    """With ``t = tanh z``, its Taylor coefficients are t, ``1 - t²``, ``-t (1 - t²)`` and
    ``(1 - t²)(t² - 1/3)``. Where a chord leaves the narrower rest, that stands instead.
    """
    d, width, marks = z.d, z.width + 1 / _MARKS, np.round(z.value * _MARKS)
    ends = np.array([np.floor((z.value - width) * _MARKS), np.ceil((z.value + width) * _MARKS)])
    low, high = _tanh_at(ends)
    t, least = _tanh_at(marks), np.maximum(np.maximum(low, -high), 0) ** 2
    # Of the last coefficient's two humps, the first falls with t², and the second is highest at 2/3.
    past = np.maximum(least, 2 / 3)
    fourth = np.maximum((1 - least) * (1 / 3 - least), (1 - past) * (past - 1 / 3))
    slope, middle = 1 - t * t, marks / _MARKS
    step = z + Taylor.constant(d, -middle)
    far = step.size
    rest = fourth * far * far * far + SLACK * (1 + far) * (1 + far) * (1 + far) + SLACK * np.abs(middle)
    expanded = step * step * Taylor.constant(d, -t * slope) + Taylor.constant(d, t - slope * middle, rest)
    incline, gap = _beside_a_chord(d, ends, high - low)
    is_narrower = expanded.rest < gap.rest
    return np.where(is_narrower, slope, incline), expanded.where(is_narrower, gap.widened(0 * z.size))


def _beside_a_chord(d: int, ends: Array, rise: Array) -> tuple[Array, Taylor]:
    """Return about the slope of the chord between two marks, and a model of tanh less that slope times z.

    It is the slope of tanh at a mark, so the difference turns only there and at minus that.
    """
    steepness = np.clip(rise * _MARKS / (ends[1] - ends[0]), 1e-15, 1)
    turn = np.round(np.arctanh(np.sqrt(1 - steepness)) * _MARKS)
    slope, marks = 1 - _tanh_at(turn) ** 2, np.vstack([ends, np.clip([-turn, turn], *ends)])
    gaps = _tanh_at(marks) - slope * marks / _MARKS
    low, high, rounding = gaps.min(axis=0), gaps.max(axis=0), SLACK * (1 + np.abs(ends).sum(axis=0) / _MARKS)
    return slope, Taylor.constant(d, (high + low) / 2, (high - low) / 2 + rounding)


def tanh_of(z: Taylor) -> Taylor:
    """Take a model through tanh as a neuron would."""
    slope, bent = _tanh(z)
    return z * Taylor.constant(z.d, slope) + bent
