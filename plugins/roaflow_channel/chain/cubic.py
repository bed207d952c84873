"""The two parts of a link's cubic term, each with its adjoint: that of the centre before it, and the rest."""

from __future__ import annotations

import numpy as np

from roaflow.support.arrays import Array
from roaflow_channel.chain.forms import FixedForms
from roaflow_channel.proof.bounds import paired, times
from roaflow_channel.proof.kernels import Pointwise, Slab, at_nodes, gauss


class KnownTerm:
    """The form ``2 C₀ + spill ‖(1 - Π) F₀‖²``, for a mean flow whose components have the series ``g``."""

    def __init__(self, forms: FixedForms) -> None:
        N, real = forms.layout.N, forms.real
        values, weights = gauss(2 * N + 1, 2 * N)
        self._values, self._weights = values[:, : N + 1].astype(real), weights.astype(real)[:, None, None]
        self._above = (values[:, N + 1 :].T * weights).astype(real)
        self._entries, self._tail = forms.table.entries.astype(real), forms.table.tail.astype(real)

    def forward(self, g: Array, f: Array, spill: float) -> Array:
        self._middle = np.tensordot(self._values @ g.astype(self._values.dtype), self._entries, 1)
        self._f, self._spill = at_nodes(self._values, f), spill
        self._pulled = _mixed(self._middle, self._f)
        self._outside = at_nodes(self._above, _mixed(self._tail.T, self._pulled))
        self._squares = paired(self._outside, self._outside)
        return 2 * paired(self._f, self._weights * self._pulled) + spill * self._squares

    def backward(self, slope: Array) -> tuple[Array, Array, float]:
        """Return the slopes in ``g``, in ``f`` and in the spill."""
        outside = at_nodes(self._above.T, times(self._outside, 2 * self._spill * slope))
        pulled = _mixed(self._tail, outside) + self._weights * times(self._f, 2 * slope)
        f = self._weights * times(self._pulled, 2 * slope) + _mixed(self._middle, pulled)
        middle = (pulled.view(self._tail.dtype) @ self._f.view(self._tail.dtype).mT).sum(axis=0)
        g = self._values.T @ np.tensordot(middle, self._entries, ((1, 2), (1, 2)))
        return g, at_nodes(self._values.T, f), float(np.vdot(slope, self._squares).real)


def _mixed(matrix: Array, fields: Array) -> Array:
    """Apply a real matrix along the axis of the components."""
    return (matrix @ fields.view(matrix.dtype)).view(fields.dtype)


class UnknownTerm:
    """The form T, and the stretch of the tail, for all of an ellipsoid, with this `density` of nodes."""

    def __init__(self, forms: FixedForms, density: float) -> None:
        self._slab = Slab(forms.layout, 0, 1, forms.real, density)
        self._local, self._copies = Pointwise(forms.layout, 0, 1, forms.real), forms.layout.copies

    def squared_stretch(self, g: Array, K: Array, f: Array) -> Array:
        """Begin with the terms that are local in y, and return the Legendre series of the squared stretch."""
        self._g, self._K, self._f = g, K.astype(g.dtype), f
        self._spilled, series = self._local.forward(g, self._K, f, 1.0)
        return series

    def forward(self, H: Array, spill: float) -> Array:
        self._H, self._local.spill = H.astype(self._g.dtype), spill
        self._pulled = self._slab.forward(self._g, self._K, self._f, self._H, spill) + spill * self._spilled
        return paired(self._f, self._pulled) / self._copies

    def backward(self, slope: Array) -> tuple[Array, Array, float]:
        """Return the slopes in ``f``, in H and in the spill. `finish` then gives the others."""
        self._scale = float(np.abs(slope).max())  # which keeps single precision clear of underflow
        self._Z = (slope / (self._scale * self._copies)).astype(self._g.dtype)
        self._of_g, of_f, spill = self._slab.backward(self._Z)
        of_g, local_spill = self._local.backward(self._Z)
        self._of_g += of_g
        f = 2 * self._scale * (times(of_f, self._H) + times(self._pulled, self._Z))
        return f, self._scale * paired(self._f, of_f).astype(complex), self._scale * (spill + local_spill)

    def finish(self, stretch_slope: Array) -> tuple[Array, Array]:
        """Return the slopes in ``g`` and in K."""
        of_g = self._of_g + self._local.stretch_backward(stretch_slope / self._scale)
        return times(of_g, 2 * self._scale * self._K), self._scale * paired(self._g, of_g).astype(complex)
