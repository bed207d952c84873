"""A roaflow plugin with one model, one constraint and one search."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

import roaflow
from roaflow.lmi import SProcedure


class Bootstrap(roaflow.Model):
    """Two states: non-normal growth, and a rotation that feeds it back."""

    name = "bootstrap"
    parameters = MappingProxyType({"Re": 10.0})

    def build(self, parameters: Mapping[str, float]) -> roaflow.QuadraticSystem:
        Re = parameters["Re"]
        if Re <= 0:
            raise roaflow.InputError(f"Re must be positive, not {Re:g}")
        S = np.zeros((2, 2, 2))
        S[0, 0, 1], S[1, 0, 0] = -1, 1  # φ = (-u v, u²)
        return roaflow.QuadraticSystem([[-1 / Re, 1], [0, -2 / Re]], S, states=["u", "v"])


class PairSums(roaflow.QuadraticConstraint):
    """Cauchy-Schwarz on the sum and the difference of neighbouring equations."""

    name = "pair-sums"

    def bounds(self, system: roaflow.QuadraticSystem) -> Iterator[roaflow.Bound]:
        unit = np.eye(system.n)
        for i in range(system.n - 1):
            for sign in (1, -1):
                mix, factor = unit[i] + sign * unit[i + 1], system.S[i] + sign * system.S[i + 1]
                yield roaflow.Bound.on_product(mix, mix, [factor], label=f"(φ{i + 1} {sign:+} φ{i + 2})²")


@dataclass(frozen=True)
class Inflate(roaflow.SearchStrategy):
    """Put the bounds on a slightly inflated copy of the best set so far, and repeat."""

    name = "inflate"
    moves = "ellipsoid"
    rounds: int = 40

    def search(self, problem: SProcedure) -> None:
        best, growth = problem.solve_ellipsoid(problem.cautious_radius**2 * np.eye(problem.n)), 4.0
        for _ in range(self.rounds):
            if best is None or growth < 1.001:
                return
            trial = problem.solve_ellipsoid(growth**2 * np.linalg.inv(best.P))
            if trial and trial.radius > best.radius:
                best = trial
            else:
                growth **= 0.5


@roaflow.hookimpl
def roaflow_models() -> list[roaflow.Model]:
    return [Bootstrap()]


@roaflow.hookimpl
def roaflow_constraints() -> list[roaflow.QuadraticConstraint]:
    return [PairSums()]


@roaflow.hookimpl
def roaflow_searches() -> list[roaflow.SearchStrategy]:
    return [Inflate()]
