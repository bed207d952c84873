"""Hypothesis strategies. They draw multiples of a quarter, so that counterexamples are readable."""

from typing import Any

import numpy as np
from hypothesis import reject
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from roaflow.api.loading import Source, load, resolve_model
from roaflow.channel.model.flow import ChannelFlow
from roaflow.core.parts.interfaces import Model
from roaflow.ode.model.system import QuadraticSystem
from roaflow.solvers.geometry import symmetrize
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError


def _quarters(shape: tuple[int, ...], limit: int = 8, sparse: bool = False) -> st.SearchStrategy[Array]:
    fill = st.just(0) if sparse else st.nothing()
    return arrays(np.int64, shape, elements=st.integers(-limit, limit), fill=fill).map(
        lambda whole: whole / 4
    )


@st.composite
def systems(
    draw: st.DrawFn, min_states: int = 1, max_states: int = 4, lossless: bool | None = None
) -> QuadraticSystem:
    """Linearly stable systems: non-normal, with dense, sparse or factored φ, and sometimes an energy matrix.

    `lossless` True gives only lossless systems, False makes no effort to, and None mixes the two.
    """
    n = draw(st.integers(min_states, max_states))
    A = draw(_quarters((n, n)))
    A -= (
        max(np.ceil(4 * np.linalg.eigvals(A).real.max()) / 4, -0.5) + draw(st.sampled_from([1.0, 0.25, 4.0]))
    ) * np.eye(n)
    form = draw(st.sampled_from(["sparse", "dense", "factored"]))
    if form == "factored":
        S = draw(_quarters((n, n), sparse=True))[:, :, None] * draw(_quarters((n, n)))[:, None, :]
    else:
        S = draw(_quarters((n, n, n), sparse=form == "sparse"))
    weights = (
        2.0 ** draw(arrays(np.int64, n, elements=st.integers(-2, 2))) if draw(st.booleans()) else np.ones(n)
    )
    if draw(st.booleans()) if lossless is None else lossless:
        S = (S - S.swapaxes(0, 1)) / weights[:, None, None]
    return QuadraticSystem(A, S, energy=np.diag(weights))


@st.composite
def channel_flows(draw: st.DrawFn) -> ChannelFlow:
    """In a small box, about a base flow of degree 1 to 3, on either side of the energy limit."""
    U = np.r_[0, 1, draw(_quarters((2,), limit=1))]
    return ChannelFlow(U, draw(st.sampled_from([28.0, 10.0])), draw(st.sampled_from([2.0, 3.0])), np.pi)


def parameter_values(model: Model) -> st.SearchStrategy[dict[str, float]]:
    """Scale each default by a factor from a half to 2. That is often 1, as a switch takes no other."""
    factors = st.just(1.0) | st.integers(-8, 8).map(lambda eighths: 2 ** (eighths / 8))
    return st.fixed_dictionaries(
        {name: factors.map(float(value).__mul__) for name, value in model.parameters.items()}
    )


@st.composite
def model_systems(draw: st.DrawFn, model: Source) -> Any:
    """A model's systems, with each parameter within a factor of 2 of its default."""
    family = resolve_model(model)
    try:
        return load(family, **draw(parameter_values(family)))
    except InputError:
        reject()


@st.composite
def ellipsoids(draw: st.DrawFn, n: int, decades: int = 2) -> Array:
    """Matrices ``Q ≻ 0`` of tilted ellipsoids ``xᵀ Q⁻¹ x ≤ 1``, with axes within `decades` of 1."""
    axes = 2.0 ** draw(arrays(np.int64, n, elements=st.integers(-2 * decades, 2 * decades)))
    factor = (np.eye(n) + np.tril(draw(_quarters((n, n), limit=4)), -1)) * axes
    return symmetrize(factor @ factor.T) * 4.0 ** draw(st.integers(-decades, decades))


@st.composite
def states(draw: st.DrawFn, Q: Array) -> Array:
    """States on or inside the ellipsoid ``xᵀ Q⁻¹ x ≤ 1``."""
    direction = draw(_quarters((len(Q),)))
    if not direction.any():
        direction[0] = 1.0
    depth = draw(st.sampled_from([1.0, 1.0, 0.9, 0.5, 0.01]))
    return np.linalg.cholesky(Q) @ direction * (depth / np.linalg.norm(direction))
