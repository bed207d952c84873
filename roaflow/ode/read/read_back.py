"""Compares the numbers that were proved with the values of what was written, at states of the proved set."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from flint import arb

from roaflow.arithmetic.expressions import Tree, is_a, quoted
from roaflow.arithmetic.matrices import fraction
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.core.check.claims import Regional
from roaflow.core.check.proof import Proof
from roaflow.core.read.matching import ROUNDED_ONCE, Mismatch
from roaflow.core.read.values import BITS, names_at, value_of
from roaflow.ode.check.limits.corners import at
from roaflow.ode.model.derivation import Derivation
from roaflow.ode.model.forced import Corner
from roaflow.ode.model.limits import Limit
from roaflow.ode.model.smooth import SmoothSystem
from roaflow.ode.model.system import System
from roaflow.ode.read.samples import Samples, samples_of, values_inside
from roaflow.support.arrays import Array
from roaflow.support.formatting import describe_point

Mixture = Sequence[tuple[float, System | Corner]]  # a weight for each


def read_back_system(proof: Proof, system: System, corners: Sequence[System | Corner], model: System) -> None:
    """Raise `Mismatch` unless the `corners` of the proved `system` agree with what the `model` came from."""
    with ball_arithmetic(BITS), np.errstate(all="ignore"):
        if not (model.derivation or model.limits):
            return
        samples = samples_of(system, proof.claim, proof.V)
        for derivation, mixture, place in _cases(corners, model):
            comparison = _Comparison(system, derivation, mixture, place)
            comparison.require_same(samples, ROUNDED_ONCE)
            if isinstance(proof.claim, Regional):
                comparison.require_at_rest(samples.shells[0])
        for limit in (each for each in model.limits if each.source):
            _compare_limit(system, model, limit, samples.shells[0])


def require_stated(system: System | Corner, derivation: Derivation, samples: Samples) -> None:
    """Raise `Mismatch` unless a system, or a `Corner`, has the formulas of this `derivation`."""
    with ball_arithmetic(BITS), np.errstate(all="ignore"):
        unforced = system.unforced if isinstance(system, Corner) else system
        _Comparison(unforced, derivation, [(1.0, system)], "").require_same(samples, 2.0**-40)


def _cases(corners: Sequence[System | Corner], model: System) -> Iterator[tuple[Derivation, Mixture, str]]:
    """Yield each corner with what it came from, and then mixtures for values inside the ranges."""
    for corner, source in zip(corners, model.corners, strict=True):
        if (own := source.derivation) and ((own.formulas and own.formulas.trees) or not own.exact.is_dense):
            place = f" with {model.describe_corner(source)}" if model.ranges else ""
            yield own, [(1.0, corner)], place
    first = model.derivation
    if not (model.ranges and first and (blend := first.blend) and first.formulas and first.formulas.trees):
        return
    if all(each.derivation and each.derivation.blend == blend for each in model.corners):
        for values in values_inside(blend):
            mixture = list(zip(blend.weights(values, len(corners)), corners, strict=True))
            place = " with " + ", ".join(f"{name}={value:.6g}" for name, value in values.items())
            yield replace(first, formulas=first.formulas.given({**blend.held, **values})), mixture, place


def _model_state(system: System, derivation: Derivation | None, x: Array) -> list[Any]:
    """Return the model's own state exactly, where the system's is `x`."""
    point, moves = (
        derivation.point if derivation else map(fraction, system.model_equilibrium),
        list(map(fraction, x)),
    )
    if leaf := system.reading.leaf:
        basis = (
            derivation.basis
            if derivation and derivation.basis
            else [map(fraction, row) for row in leaf.basis]
        )
        moves = [sum(weight * each for weight, each in zip(row, moves, strict=True)) for row in basis]
    return [start + each for start, each in zip(point, moves, strict=True)]


class _Comparison:
    """Compares a `mixture` of the `system`'s corners with the `derivation` that it should equal."""

    def __init__(self, system: System, derivation: Derivation, mixture: Mixture, place: str) -> None:
        self._system, self._derivation, self._mixture, self._place = system, derivation, mixture, place
        self._formulas = derivation.formulas if derivation.formulas and derivation.formulas.trees else None
        self._basis = system.reading.leaf.basis if system.reading.leaf else np.eye(system.n)
        # About an equilibrium, a system leaves out what the equations have there.
        rest = [] if isinstance(mixture[0][1], Corner) else self._written(np.zeros(system.n))
        self._rest = [each if each.is_finite() else arb(0) for each in rest] or [arb(0)] * len(self._basis)

    def _written(self, x: Array) -> list[Any]:
        state = _model_state(self._system, self._derivation, x)
        if not self._formulas:
            return list(map(arb, self._derivation.exact.at(state)))
        names = names_at(self._formulas, list(map(arb, state)))
        return [value_of(each, names) for each in self._formulas.trees]

    def _linear_sizes(self, centre: Array, states: Array) -> Array:
        """Return the size of each equation's linear terms, which may cancel in its values."""
        systems = (
            (weight, each.unforced if isinstance(each, Corner) else each) for weight, each in self._mixture
        )
        slopes = sum(
            weight * np.abs(each.jacobian(centre) if centre.any() else each.A) for weight, each in systems
        )
        return np.asarray(np.abs(self._basis) @ (slopes @ np.abs(states - centre).max(axis=0)))

    def require_same(self, samples: Samples, tolerance: float) -> None:
        for states in samples.shells:
            written = np.array(
                [
                    [float(each - rest) for each, rest in zip(self._written(x), self._rest, strict=True)]
                    for x in states
                ]
            )
            proved = sum(weight * _rates(each, states) for weight, each in self._mixture) @ self._basis.T
            gaps = np.where(np.isfinite(written) | np.isfinite(proved), written - proved, 0)
            sizes = np.nan_to_num(np.abs(written), posinf=0).max(axis=0) + self._linear_sizes(
                samples.centre, states
            )
            for point, row in np.argwhere(~(np.abs(gaps) <= tolerance * sizes + 1e-280)):
                where = describe_point(self._system.model_equilibrium + self._basis @ states[point])
                raise Mismatch(
                    f"the equation for {self._system.model_states[row]} is not the one that was proved: "
                    f"at {where}{self._place}, it gives {written[point, row]:.12g} as written, and "
                    f"{proved[point, row]:.12g} as proved{self._suspect(row, states, gaps[:, row])}"
                )

    def require_at_rest(self, edge: Array) -> None:
        sizes = self._linear_sizes(np.zeros(self._system.n), edge)
        for state, rest, size in zip(self._system.model_states, self._rest, sizes, strict=True):
            if self._formulas and not abs(float(rest)) <= ROUNDED_ONCE * size + 1e-280:
                raise Mismatch(
                    f"at the equilibrium{self._place}, the equation for {state} gives {float(rest):.3g}, "
                    "which is more than rounding on a set as small as the one that was proved"
                )

    def _suspect(self, row: int, states: Array, gaps: Array) -> str:
        """Name the written term whose values are most like the gaps."""
        if not self._formulas:
            return ""
        tree = self._formulas.trees[row]
        terms: list[Tree] = list(tree[1:]) if is_a("+", tree) else [tree]
        points = (_model_state(self._system, self._derivation, x) for x in states)
        names = [names_at(self._formulas, list(map(arb, each))) for each in points]
        values = np.array([[float(value_of(term, each)) for each in names] for term in terms])
        likeness = np.abs(values @ gaps) / (np.linalg.norm(values, axis=1) + 1e-300)
        undefined = ~np.isfinite(values).all(axis=1)
        suspect = terms[int(np.argmax(undefined if undefined.any() else likeness))]
        return f"; the gap is most like its term {quoted(suspect)}"


def _rates(system: System | Corner, states: Array) -> Array:
    if not isinstance(system, SmoothSystem):
        return np.asarray(system.rhs(states))
    # In floats, the constants that cancel at the equilibrium would drown a small set.
    written = system.written
    point = [
        fraction(each) - fraction(start)
        for each, start in zip(system.equilibrium, written.start, strict=True)
    ]

    def rates(x: Array) -> list[Any]:
        values = [arb(start + fraction(each)) for start, each in zip(point, x, strict=True)]
        for call in written.calls:
            names = {"z": at(call.argument, values[: system.n]), "exponent": arb(call.exponent)}
            values.append(
                value_of(("^", "z", "exponent") if call.function == "pow" else (call.function, "z"), names)
            )
        return [at(each, values) for each in written.field]

    rest = rates(np.zeros(system.n))
    return np.array([[float(a - b) for a, b in zip(rates(x), rest, strict=True)] for x in states])


def _compare_limit(system: System, model: System, limit: Limit, edge: Array) -> None:
    """At each state, the written limit must have the value of one that was proved."""
    source, states = limit.source, [np.zeros(system.n), *edge]
    assert source
    written = [
        float(
            value_of(
                source.trees[0], names_at(source, list(map(arb, _model_state(system, model.derivation, x))))
            )
        )
        for x in states
    ]
    for x, value in zip(states, written, strict=True):
        state = _model_state(system, None, x)
        proved = (
            float(
                arb(
                    at(
                        each.polynomial,
                        [own - fraction(start) for own, start in zip(state, each.start, strict=True)],
                    )
                )
            )
            for each in system.limits
        )
        nearest = min(proved, key=lambda each: abs(each - value), default=np.nan)
        if not abs(nearest - value) <= ROUNDED_ONCE * np.abs(written).max():
            where = describe_point(system.model_equilibrium + system.in_model_states(x))
            raise Mismatch(
                f"the limit {limit.describe(model.model_states)} is not one that was proved: at {where}, "
                f"its term {quoted(source.trees[0])} gives {value:.12g} as written, "
                f"and {nearest:.12g} as proved"
            )
