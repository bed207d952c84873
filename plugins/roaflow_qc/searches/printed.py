"""Algorithm 1 of Toso, Drummond and Duncan, with every constant as it is printed."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow import Array, Bound, NoCandidate, SearchStrategy
from roaflow.lmi import Affine, Coupling, Link, Program, SProcedure, block, require_positive

BUDGET = 1000  # SDPs, unless the user gives another
_EPSILON = 1e-6  # both the margin of Theorem 1, and the least fall of β
_ALPHA, _POWERS = 1e4, 12


@dataclass(frozen=True)
class Printed(SearchStrategy):
    """Algorithm 1 as it is printed, in the model's own units, for 1,000 SDPs unless there is a budget.

    A poll tries every normalised sum of axes, and its opposite, and then moves to the least ``β = R⁻²``.
    A direction takes the step β if its last trial was feasible, and otherwise 10⁴. The search stops when a
    poll lowers β by less than 10⁻⁶. With `order`, a sum has at most so many axes.
    """

    name = "printed"
    moves = "multipliers"
    order: int | None = None

    def __post_init__(self) -> None:
        require_positive(order=self.order)

    def search(self, problem: SProcedure) -> None:
        problem.run.max_solves = problem.run.max_solves or BUDGET
        beta, caps = _start(problem)
        was_feasible: Iterator[bool] = itertools.repeat(beta < math.inf)
        for poll in itertools.count(1):
            problem.run.stage, best, feasible = f"poll {poll}", (math.inf, caps), []
            for direction, is_short in zip(_directions(len(caps), self.order), was_feasible, strict=False):
                trial = caps + (beta if is_short else _ALPHA) * direction
                feasible.append((found := _beta_at(problem, trial)) < math.inf)
                best = min(best, (found, trial), key=lambda each: each[0])
            if not beta - best[0] >= _EPSILON:
                return
            (beta, caps), was_feasible = best, iter(feasible)


def _directions(count: int, order: int | None) -> Iterator[Array]:
    for size in range(1, int(order or count) + 1):
        for chosen in itertools.combinations(range(count), size):
            direction = np.isin(range(count), chosen) / math.sqrt(size)
            yield from (direction, -direction)


class _Theorem:
    """The SDP of Theorem 1. With no `caps`, it has ``λ ≥ λ̄`` in place of ``λ ≤ λ̄``, and proves nothing."""

    def __init__(self, problem: SProcedure, caps: Array | None) -> None:
        n, program = problem.n, Program()
        self._P, beta = program.symmetric(n), program.scalar()
        self._of_x, self._local = np.eye(n, 2 * n), [each for each in problem.bounds if np.any(each.factors)]
        half = self._of_x.T @ self._P @ np.hstack([problem.system.A, np.eye(n)])
        terms, links = [half, half.T], list[Link]()
        for bound in problem.bounds:
            terms.append((multiplier := program.scalar()) * bound.F)
            if not bound.equality:
                program.require_nonnegative(multiplier)
            if bound not in self._local:
                continue
            if caps is None:
                root = program.scalar()
                program.require_psd(block([[multiplier, root], [root, np.ones((1, 1))]]))
            else:
                root = Affine.of(math.sqrt(caps[len(links)]))
                program.require_nonnegative(caps[len(links)] - multiplier)
            axes = np.eye(n)[:, np.any(bound.factors, axis=(0, 1))]
            links.append(Link(multiplier, root, axes, axes))
        self._links, self._without_ellipsoids = links, Affine.total(terms)
        deltas = problem.containment.tie(program, Coupling(self._P, links, None))
        terms += [
            delta.congruence(*self._factors(each)) for each, delta in zip(self._local, deltas, strict=True)
        ]
        program.require_psd(-Affine.total(terms) - _EPSILON * self._of_x.T @ self._of_x)
        program.require_psd(beta * problem.system.energy - self._P)
        program.minimize(beta)
        self._solution = problem.run.solve(program)

    def _factors(self, bound: Bound) -> Array:
        return np.asarray(self._of_x.T @ np.array(bound.factors))

    @property
    def multipliers(self) -> Array | None:
        return (
            np.array([self._solution.value(each.multiplier) for each in self._links])
            if self._solution
            else None
        )

    def valid_P(self) -> Array | None:
        """Return P if the answer holds in NumPy too, with each bound on ``V ≤ 1`` itself and no tolerance."""
        if not self._solution or np.linalg.eigvalsh(P := self._solution.value(self._P))[0] <= 0:
            return None
        matrix = self._solution.value(self._without_ellipsoids)
        for bound, link in zip(self._local, self._links, strict=True):
            G, multiplier = self._factors(bound), self._solution.value(link.multiplier)
            matrix = matrix + abs(multiplier) * np.sum(G @ np.linalg.inv(P) @ G.swapaxes(1, 2), axis=0)
        return P if np.linalg.eigvalsh(matrix)[-1] < 0 else None


def _start(problem: SProcedure) -> tuple[float, Array]:
    """Return β, and the first caps. Their printed factor, ``max eig P / β``, is 1 wherever β is least.

    The printed start leaves their size open, as any larger multiple of its answer solves it too. They stand
    as the solver gives them, unless no step along one or two axes is feasible from there.
    """
    if (caps := _Theorem(problem, None).multipliers) is None:
        raise NoCandidate("the printed start has no solution")
    trials = ((_beta_at(problem, each), each) for each in np.outer(10.0 ** np.arange(_POWERS), caps))
    beta, raised = next((each for each in trials if each[0] < math.inf), (math.inf, caps))
    if np.array_equal(raised, caps):
        return beta, caps
    if any(_beta_at(problem, caps + _ALPHA * each) < math.inf for each in _directions(len(caps), 2)):
        return math.inf, caps
    problem.run.remark = "the printed start was too small for its steps, so it was raised until feasible"
    return beta, raised


def _beta_at(problem: SProcedure, caps: Array) -> float:
    """Return infinity where Theorem 1 is infeasible. For a cap that is not positive, that needs no SDP."""
    if not np.all(caps > 0):
        return math.inf
    theorem, beta, multipliers = _Theorem(problem, caps), math.inf, {}
    if (P := theorem.valid_P()) is not None:
        problem.run.record(P)
        beta, multipliers = (
            float(np.linalg.eigvals(np.linalg.solve(problem.system.energy, P)).real.max()),
            _labelled(problem, theorem.multipliers),
        )
    problem.run.note_solve(_labelled(problem, caps), multipliers, beta**-0.5 or None)
    return beta


def _labelled(problem: SProcedure, values: Any) -> dict[str, float]:
    return dict(zip(problem.labels, values.tolist(), strict=True))
