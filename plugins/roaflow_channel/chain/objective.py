"""What the search makes least: a smooth stand-in for the log of the viscosity that a whole chain needs."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import logsumexp, softmax

from roaflow.support.arrays import Array
from roaflow_channel.chain.cubic import KnownTerm, UnknownTerm
from roaflow_channel.chain.forms import FixedForms
from roaflow_channel.chain.link import Ellipsoid, LinkAt, Unknowns
from roaflow_channel.chain.settings import SETTINGS
from roaflow_channel.proof.basis import adjoint
from roaflow_channel.proof.kernels import EXACT

Chain = list[Unknowns]


class ChainObjective:
    """It is for chains `like` this one. `each` is a ``map`` that may use threads, and takes a link in each.

    `needed` is the viscosity of the last chain that it was called with, by its own rule for T.
    """

    def __init__(
        self, forms: FixedForms, like: Chain, each: Callable[..., Any] = map, density: float = EXACT
    ) -> None:
        self._forms, self._like, self._each = forms, like, each
        self._terms = [(KnownTerm(forms), UnknownTerm(forms, density)) for _ in like]
        self._type = float if forms.basis.is_odd else complex
        self._heights, self.needed = forms.heights(*SETTINGS.rough_heights), math.inf

    def vector(self, chain: Chain) -> Array:
        blocks = (np.asarray(each, self._type).ravel().view(float) for link in chain for each in link.blocks)
        return np.concatenate([*blocks, *(each for link in chain for each in link[:2])])

    def chain(self, x: Array) -> Chain:
        shapes = [each.shape for link in self._like for each in link.blocks]
        sizes = [math.prod(each) * np.dtype(self._type).itemsize // 8 for each in shapes]
        parts = np.split(x, np.cumsum([*sizes, *(len(each) for link in self._like for each in link[:2])]))
        blocks = (part.view(self._type).reshape(shape) for part, shape in zip(parts, shapes, strict=False))
        others = iter(parts[len(shapes) :])
        return [
            Unknowns(next(others), next(others), [next(blocks) for _ in link.blocks]) for link in self._like
        ]

    def links(self, chain: Chain) -> tuple[list[LinkAt], list[Ellipsoid | None]]:
        """Return the links, each with the ellipsoid before it."""
        links = list(self._each(functools.partial(LinkAt, self._forms), chain))
        return links, [None, *(each.ellipsoid for each in links[:-1])]

    def __call__(self, x: Array, power: float) -> tuple[float, Array]:
        """Return the log of the norm of all the eigenvalues, to this `power`, and its gradient."""
        links, befores = self.links(self.chain(x))

        def test(link: LinkAt, before: Ellipsoid | None, terms: Any) -> tuple[float, float, Ellipsoid | None]:
            needs = link.needs(before, terms[0], terms[1], self._heights)
            if not needs.max() < math.inf:
                raise np.linalg.LinAlgError("the bound is not finite")
            positive = np.maximum(needs, 1e-9 / self._forms.flow.Re)
            logs = power * np.log(positive)
            return logsumexp(logs), needs.max(), link.take_back(softmax(logs) * needs.max() / positive)

        found = list(self._each(_caught(test), links, befores, self._terms))
        if None in found:
            raise np.linalg.LinAlgError("a link has no bound")
        logs, tops, earlier = zip(*found, strict=True)
        self.needed, weights = max(tops), softmax(logs) / np.abs(tops)
        later = [
            Ellipsoid(*(weight * part for part in each))
            for weight, each in zip(weights[1:], earlier[1:], strict=True)
        ]
        slopes = self._each(LinkAt.slopes, links, weights, [*later, None])
        return float(logsumexp(logs)) / power, self.vector(list(slopes))

    def relative(self, x: Array, slope: Array) -> Array:
        """Return the steepest way, if smooth fields move most readily, and H in proportion to itself."""
        forms = self._forms

        def smoothed(block: Array) -> Array:
            inner = adjoint(forms.modes) @ block @ forms.modes * forms.smoothness
            return forms.basis.symmetric(forms.modes @ inner @ adjoint(forms.modes))

        def scaled(link: Unknowns, slopes: Unknowns) -> Unknowns:
            blocks = []
            if link.blocks:
                Q, *exchange, root = slopes.blocks
                blocks = [smoothed(Q), *(smoothed(each) * forms.core for each in exchange)]
                blocks.append(link.blocks[-1] @ (adjoint(link.blocks[-1]) @ root))
            centre = slopes.centre
            if len(centre):
                modes = adjoint(forms.centres) @ forms.modes[0]
                centre = (
                    SETTINGS.centre_freedom
                    * (modes * forms.smoothness[0].diagonal() @ adjoint(modes)).real
                    @ centre
                )
            freed = [each * freedom for each, freedom in zip(blocks, SETTINGS.freedom, strict=False)]
            return Unknowns(SETTINGS.scalar_freedom * slopes.scalars, centre, freed)

        return self.vector(list(self._each(scaled, self.chain(x), self.chain(slope.astype(float)))))


def _caught(test: Callable[..., Any]) -> Callable[..., Any]:
    """Return None in place of a failure, so that no thread is still at work when that is raised."""

    def guarded(*given: Any) -> Any:
        with contextlib.suppress(np.linalg.LinAlgError):
            return test(*given)
        return None

    return guarded
