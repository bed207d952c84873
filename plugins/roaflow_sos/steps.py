"""The two SDPs that the sum-of-squares method alternates."""

from dataclasses import dataclass

import numpy as np

from roaflow import Array, QuadraticSystem, Run
from roaflow.lmi import Program, same_label, transform_quadratic
from roaflow.proof import GramLayout, solve_sos_level


@dataclass(frozen=True, eq=False)
class Point:
    """A proved set ``xᵀ P x ≤ 1``, with its multiplier `s` and decay `rates` where ``V(T y) = |y|²``."""

    P: Array
    radius: float
    T: Array
    rates: Array
    s: Array


def level_step(system: QuadraticSystem, P: Array, labels: list[int], run: Run) -> Point | None:
    """Hold the shape of `P` and maximise its level."""
    level = solve_sos_level(system, P, labels, run.solve)
    if level is None:
        return None
    shape, gain = level.shape, level.gain
    return Point(P / gain**2, shape.radius * gain, shape.T * gain, shape.rates, level.s)


def shape_step(
    system: QuadraticSystem, point: Point, labels: list[int], trust: float, run: Run
) -> Array | None:
    """A new shape, from ``-dV/dt - s (1 - V)`` with the product ``s V`` linearised in both factors.

    ``P`` stays within the factor ``1 + trust`` of the current one. The answer proves nothing until
    a level step has been taken on it.
    """
    n, identity = system.n, np.eye(system.n)
    inverse = point.T.T @ point.P
    A = inverse @ system.A @ point.T
    S = transform_quadratic(system.S, point.T, inverse)
    pattern = same_label(labels)
    # The next decay may be far from a nearly singular current one, so its scale has a floor.
    rates = point.rates + 0.1 * trust

    program = Program()
    change = program.symmetric(n, pattern) * trust
    P = identity + change
    s = program.symmetric(n, pattern) * np.sqrt(np.outer(rates, rates))
    cubic = P.map(lambda stack: -2 * np.tensordot(stack, S, 1))
    quartic = s.map(lambda stack: np.multiply.outer(stack, identity)) + change.map(
        lambda stack: np.multiply.outer(stack, point.s)
    )
    GramLayout(labels, rates).require_sos(program, -(A.T @ P + P @ A) - s, cubic, quartic)
    program.require_psd(identity - change * (1 / trust))
    program.require_psd(identity / (1 + trust) + change * (1 / trust))
    beta = program.scalar()
    unit = inverse * point.radius
    program.require_psd(beta * identity - unit.T @ P @ unit)
    program.minimize(beta)
    solution = run.solve(program)
    if solution is None:
        return None
    shape = inverse.T @ solution.value(P) @ inverse
    return (shape + shape.T) / 2
