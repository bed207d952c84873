"""One seeded check for each interface. A failure raises `ConformanceError` with a shrunk counterexample."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings
from hypothesis import strategies as st

from roaflow.api.certification import certify
from roaflow.api.judging import judge
from roaflow.api.kinds import kind_of
from roaflow.api.loading import load, resolve_model, with_limits
from roaflow.api.methods import resolve_method
from roaflow.api.result import Result
from roaflow.api.trapping import trap
from roaflow.api.verifying import Certificate
from roaflow.arithmetic.polynomials import Polynomial
from roaflow.channel.model.flow import ChannelFlow
from roaflow.core.model.lyapunov import PolynomialFunction
from roaflow.core.parts.bounds import Bound
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.interfaces import Method
from roaflow.core.parts.registry import kind_of_part, lookup, registry
from roaflow.core.parts.upper_bound import UpperBound
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.smooth import Call, SmoothSystem, Written
from roaflow.ode.model.system import QuadraticSystem, System
from roaflow.ode.prove.limits import LimitsProver
from roaflow.ode.prove.sprocedure.method import QCMethod
from roaflow.ode.read.equations.notation import misstatement
from roaflow.solvers.affine import Affine
from roaflow.solvers.coupling import Coupling, Link
from roaflow.solvers.program import Backend, Program, WatchedBackend
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError, describe_exception
from roaflow.support.validation import require_positive
from roaflow.testing import scoring, strategies
from roaflow.testing.scoring import Share

Systems = st.SearchStrategy[Any]

_ROUNDING = 1e-10  # relative to the terms of a bound
_SOLVER_ERROR = 1e-4
_BUDGET = 25
_SIMULATED_SECONDS = 2.0


class ConformanceError(AssertionError):
    """A part breaks the contract of its interface."""


class _Example:
    """Draws values, and remembers them for the message."""

    def __init__(self, data: Any, **shown: Any) -> None:
        self._data, self.shown = data, shown

    def draw(self, name: str, strategy: st.SearchStrategy[Any]) -> Any:
        self.shown[name] = self._data.draw(strategy)
        return self.shown[name]

    def fail(self, reason: str) -> ConformanceError:
        return ConformanceError(
            "\n".join([reason, *(f"  {name} = {_show(value)}" for name, value in self.shown.items())])
        )


def _show(value: Any) -> str:
    if isinstance(value, QuadraticSystem) and not value.parameters and value.n <= 6:
        return f"QuadraticSystem(A={_show(value.A)}, S={_show(value.S)}, energy={_show(value.energy)})"
    return repr((value + 0.0).tolist() if isinstance(value, np.ndarray) else value)


def _for_all(claim: Callable[[_Example], bool], examples: int, if_vacuous: str) -> None:
    """Test `claim`, which raises to fail and returns whether it had anything to test."""
    require_positive(examples=examples)
    tested = []

    @seed(0)
    @settings(
        max_examples=examples,
        deadline=None,
        database=None,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
        phases=[Phase.generate, Phase.shrink],
    )
    @given(st.data())
    def attempt(data: st.DataObject) -> None:
        example = _Example(data)
        try:
            tested.append(claim(example))
        except ConformanceError:
            raise
        except Exception as error:
            if type(error).__module__.startswith("hypothesis"):
                raise
            raise example.fail(f"it raised {describe_exception(error)}") from error

    attempt()
    if not any(tested):
        raise ConformanceError(if_vacuous)


def check(part: Any, *, examples: int | None = None) -> Share | None:
    """Run the check that suits this part, and return whatever that reports."""
    checks: dict[str, Callable[..., Share | None]] = {
        "model": check_model,
        "constraint": check_constraint,
        "containment": check_containment,
        "search": check_search,
        "method": check_method,
        "backend": check_backend,
        "prover": check_prover,
        "simulator": check_simulator,
        "suite": lambda suite, **_: check_suite(suite),
    }
    return checks[kind_of_part(part)](part, **{} if examples is None else {"examples": examples})


def check_model(model: Any, *, lossless: bool = False, examples: int = 20) -> None:
    """It is repeatable, refuses parameters only by `InputError`, is stable at its defaults, and is affine
    in each parameter as `affine_in` declares. Any equations in its `notation` are those that it builds.
    """
    family = resolve_model(model)

    def claim(example: _Example) -> bool:
        parameters = example.draw("parameters", strategies.parameter_values(family))
        at_defaults = parameters == dict(family.parameters)
        try:
            system = load(family, **parameters)
        except InputError:
            if at_defaults:
                raise
            return False
        if at_defaults:
            kind_of(system).prepared(system)
        if system.fingerprint != load(family, **parameters).fingerprint:
            raise example.fail("two builds with the same parameters differ")
        if lossless and not (isinstance(system, QuadraticSystem) and system.is_nearly_lossless):
            raise example.fail("φ is not lossless")
        if fault := misstatement(system):
            raise example.fail(f"the equations in its notation are not those that it builds: {fault}")
        for name, power in family.affine_in.items():
            if fault := _affine_fault(family, parameters, name, power):
                raise example.fail(f"affine_in has {name}: {power}, but {fault}")
        return True

    _for_all(claim, examples, "no parameters gave a system")


def _affine_fault(model: Any, parameters: dict[str, float], name: str, power: int) -> str:
    """A range about this value must pass the tests that `load` makes of a declaration."""
    if name not in parameters or power not in (1, -1):
        return "it must map parameters to 1 or -1"
    value = parameters[name] or 1.0
    ends = sorted(value * each**power for each in (0.75, 1.5))
    try:
        for each in ends:
            load(model, **parameters | {name: each})
    except InputError:
        return ""
    try:
        load(model, **parameters | {name: ends})
    except InputError as error:
        return str(error)
    return ""


def _default_systems() -> Systems:
    """Random systems, and small registered models, for which a constraint may be specially written."""
    small = []
    for name in registry().names("model"):
        try:
            if isinstance(system := load(name), QuadraticSystem) and system.n <= 12:
                small.append(strategies.model_systems(name))
        except Exception:  # a broken model is for its own check to report
            continue
    return st.one_of(strategies.systems(), st.one_of(small))


def check_constraint(constraint: Any, *, systems: Systems | None = None, examples: int = 100) -> None:
    """Every bound holds at states in and on random ellipsoids."""
    family = lookup("constraint", constraint)
    source = _default_systems() if systems is None else systems

    def claim(example: _Example) -> bool:
        system = _taken_by(family.bounds, example, source, systems is None)
        Q = example.draw("Q", strategies.ellipsoids(system.n))
        drawn = example.draw("x", strategies.states(Q))
        # A false bound often fails only on a thin part of the boundary, so more states join the drawn one.
        cloud = np.random.default_rng(0).standard_normal((200, system.n))
        cloud = np.vstack([cloud @ np.linalg.cholesky(Q).T, cloud @ Q, Q])
        cloud /= np.sqrt(np.sum(cloud * np.linalg.solve(Q, cloud.T).T, axis=1, keepdims=True)) * (1 + 1e-9)
        xs = np.vstack([drawn * (1 - 1e-9), cloud])
        bounds = list(family.bounds(system))
        for number, bound in enumerate(bounds):
            if not isinstance(bound, Bound) or len(bound.F) != 2 * system.n:
                raise example.fail(f"item {number} is not a Bound for {system.n} states")
            values, sizes = _evaluate(bound, system, xs, Q)
            broken = (np.abs(values) if bound.equality else -values) > _ROUNDING * sizes
            if broken.any():
                example.shown["x"] = xs[broken.argmax()]
                needed = "0" if bound.equality else "at least 0"
                raise example.fail(
                    f"the bound {bound.label or number!r} gives {values[broken.argmax()]:.6g}, not {needed}"
                )
        return bool(bounds)

    advice = "it gave no bound for any system tried; pass systems= for which it does"
    try:
        _for_all(claim, examples, advice)
    except ConformanceError:
        if systems is None:  # Hypothesis may fail to shrink the number of states, so try one by itself
            source = strategies.systems(max_states=1)
            _for_all(lambda example: claim(example) or True, examples, advice)
        raise


def _evaluate(bound: Bound, system: QuadraticSystem, xs: Array, Q: Array) -> tuple[Array, Array]:
    """Return the bound's value at each state, and the size of the terms that were summed."""

    def total(F: Array, factors: Any, S: Array, x: Array, ellipsoid: Array) -> Array:
        eta = np.hstack([x, np.einsum("ijk,mj,mk->mi", S, x, x, optimize=True)])
        return np.sum(eta @ F * eta, axis=1) + sum(
            np.sum(x @ G @ ellipsoid * (x @ G), axis=1) for G in factors
        )

    parts: tuple[Any, ...] = bound.F, bound.factors, system.S, xs, Q
    return total(*parts), total(*map(np.abs, parts))


def check_containment(containment: Any, *, examples: int = 25) -> None:
    """Even when a solver tries to break it, ``xᵀ P x ≤ 1`` stays inside each bound's ellipsoid."""
    tie = lookup("containment", containment)

    def claim(example: _Example) -> bool:
        n = example.draw("n", st.integers(1, 4))
        Q = example.draw("Q", strategies.ellipsoids(n, decades=0))
        axes = np.linalg.cholesky(example.draw("axes", strategies.ellipsoids(n, decades=0)))
        axes = (axes / np.linalg.norm(axes, axis=0))[:, : example.draw("axes used", st.integers(1, n))]
        directions = np.linalg.qr(axes)[0][
            :, : example.draw("directions used", st.integers(1, axes.shape[1]))
        ]
        root = example.draw("μ", st.sampled_from([1.0, 0.5, 2.0]))
        probe = directions @ example.draw("probe", strategies.states(np.eye(directions.shape[1])))
        probe /= np.linalg.norm(probe)

        program = Program()
        P, multiplier = program.symmetric(n), program.scalar()
        capped = tie.holds == "multipliers"
        link = Link(multiplier, Affine.of(root) if capped else None, directions, axes)
        (delta,) = tie.tie(program, Coupling(P, [link], None if capped else Q))
        program.require_nonnegative(multiplier - 0.9 * root**2)
        program.require_nonnegative(root**2 - multiplier)
        program.require_psd(P - 0.01 * np.eye(n))
        everything = Affine(np.zeros(program.size), np.arange(program.size), np.eye(program.size))
        for sign in (1, -1):
            program.require_nonnegative(sign * everything + np.full(program.size, 1e3))
        # Shrink the bound's ellipsoid along the probe, and swell the set of P.
        along = delta.map(lambda stack: stack @ probe @ probe)
        program.minimize(along + P.map(lambda stack: np.tensordot(stack, Q, 2)) - multiplier)
        solution = program.solve(lookup("backend", "cvxopt"))
        if solution is None:
            return False
        example.shown |= {"P": solution.value(P), "λ": solution.value(multiplier), "Δ": solution.value(delta)}
        needed = directions.T @ (solution.value(multiplier) * np.linalg.inv(solution.value(P))) @ directions
        slack = np.linalg.eigvalsh(directions.T @ solution.value(delta) @ directions - needed)[0]
        if slack < -_SOLVER_ERROR * np.abs(needed).max():
            raise example.fail(
                f"the set of P leaves the bound's ellipsoid: Δ - λ P⁻¹ has the eigenvalue {slack:.3g}"
            )
        return True

    _for_all(claim, examples, "its constraints were never feasible")


def _taken_by(bounds: Callable[[Any], Any], example: _Example, source: Systems, is_ours: bool) -> Any:
    """Draw a system. Bounds that are made for one model refuse ours, and are then tried on wkh."""
    system = example.draw("system", source)
    try:
        bounds(system)
    except InputError:
        if is_ours:
            example.shown["system"] = system = load("wkh")
    return system


def _require_sound(example: _Example, method: Method, system: QuadraticSystem, **options: Any) -> Result:
    result = certify(system, method, max_solves=_BUDGET, **options)
    if result.counterexample is not None:
        example.shown["V grows at"] = result.counterexample
    if result.errored or result.status in ("refuted", "unproved"):
        raise example.fail(f"the result is {result.status}: {result.message}")
    if result.radius and result.claimed_radius:
        if result.radius < 0.99 * result.claimed_radius:
            raise example.fail(result.message)
        if result.history and result.history[-1].radius > 1.001 * result.claimed_radius:
            raise example.fail("it recorded a larger radius than the one it returned")
    return result


def check_method(method: Any, *, systems: Systems | None = None, examples: int = 12) -> None:
    """It raises nothing, and what it claims can be proved. It may fail on some systems, but not on all."""
    chosen = resolve_method(method)
    if chosen.subjects == (ForcedSystem,):
        return _check_trapping(chosen, systems, examples)
    usual = (
        strategies.channel_flows() if chosen.subjects == (ChannelFlow,) else strategies.systems(max_states=3)
    )
    source = usual if systems is None else systems

    def bounds(system: Any) -> Any:
        return [each.bounds(system) for each in chosen.constraints] if isinstance(chosen, QCMethod) else []

    _for_all(
        lambda example: (
            _require_sound(example, chosen, _taken_by(bounds, example, source, systems is None)).proved
        ),
        examples,
        "it proved nothing for any system tried",
    )


def _check_trapping(method: Method, systems: Systems | None, examples: int) -> None:
    def claim(example: _Example) -> bool:
        source = strategies.systems(max_states=3, lossless=True) if systems is None else systems
        found = trap(example.draw("system", source), method)
        if found.errored or "rejected" in found.remark:
            raise example.fail(found.remark)
        return found.proved

    _for_all(claim, examples, "it proved nothing for any system tried")


def check_search(search: Any, *, systems: Systems | None = None, examples: int = 8) -> Share:
    """With a containment that fits it, it finds a provable point for every system, within a small budget.

    Return the share that it goes of the way from the common start to the best known radius. That is on those
    of the given `systems` where the way is long, or else on up to three of our own.
    """
    strategy, tried = lookup("search", search), []
    if getattr(strategy, "moves", None) not in ("ellipsoid", "multipliers"):
        raise ConformanceError("no containment fits it: moves must be 'ellipsoid' or 'multipliers'")
    method, source = (
        scoring.method_with(strategy),
        strategies.systems(max_states=3) if systems is None else systems,
    )

    def radius_on(example: _Example, system: QuadraticSystem) -> float | None:
        if not (result := _require_sound(example, method, system)).proved:
            raise example.fail(
                f"it found nothing, though every stable system has a feasible point: {result.message}"
            )
        return result.radius

    def claim(example: _Example) -> bool:
        if (radius := radius_on(example, system := example.draw("system", source))) and systems is not None:
            tried.append((system, radius))
        return bool(radius) or systems is None  # ours follow, and none of those is linear

    _for_all(claim, examples, "every system tried was linear")
    ours = (
        (each, radius_on(_Example(None, system=each), each) or 0) for each in scoring.long_ways()[:examples]
    )
    return Share.of(scoring.shares(strategy.moves, tried) or scoring.shares(strategy.moves, ours))


def check_suite(suite: Any) -> None:
    """It has problems, its models have different names, and each is stable at every point of its grid."""
    problems = [(resolve_model(source), grid) for source, grid in lookup("suite", suite).problems()]
    if not problems or len({model.name for model, _ in problems}) < len(problems):
        raise ConformanceError("it must have at least one model, and each only once")
    for model, grid in problems:
        for values in itertools.product(*(np.atleast_1d(each).tolist() for each in grid.values())):
            try:
                kind_of(subject := load(model, **dict(zip(grid, values, strict=True)))).prepared(subject)
            except InputError as error:
                raise ConformanceError(f"{model.name} is refused at {values}: {error}") from error


def check_backend(backend: Any, *, examples: int = 10) -> None:
    """It finds the largest eigenvalue of a matrix as an SDP, with the right duals, also by an equality."""
    solver = lookup("backend", backend)
    solver.require_available()

    def claim(example: _Example) -> bool:
        Q = example.draw("Q", st.integers(2, 4).flatmap(lambda n: strategies.ellipsoids(n, decades=0)))
        program = Program()
        top = program.scalar()
        program.require_psd(top * np.eye(len(Q)) - Q)
        program.require_nonnegative(top)
        program.minimize(top)
        solution = solver.solve(program)
        if solution is None:
            raise example.fail("it failed to minimise t subject to t I ⪰ Q")
        found = [float(solution.value(top)), float(np.vdot(solution.duals[0], Q))]
        if not np.allclose(found, np.linalg.eigvalsh(Q)[-1], rtol=_SOLVER_ERROR):
            raise example.fail(f"its primal and dual values {found} are not the largest eigenvalue of Q")
        if solver.takes_equalities:
            _check_equality(example, solver, Q)
        return True

    _for_all(claim, examples, "nothing was solved")


def _check_equality(example: _Example, solver: Backend, Q: Array) -> None:
    program = Program()
    X = program.vector(len(Q) * (len(Q) + 1) // 2)[_triangle_places(len(Q))]
    program.require_psd(X)
    program.require_zero(1.0 - X.transformed(np.eye(len(Q)).reshape(1, -1), ()))
    program.minimize(X.transformed(-Q.reshape(1, -1), ()))
    solution = solver.solve(program)
    if solution is None:
        raise example.fail("it failed to maximise ⟨Q, X⟩ subject to X ⪰ 0 and 1 - trace X = 0")
    found = [-float(solution.value(program.objective)), *np.ravel(solution.equality_duals).tolist()]
    if len(found) != 2 or not np.allclose(found, np.linalg.eigvalsh(Q)[-1], rtol=_SOLVER_ERROR):
        raise example.fail(f"its value and the equality's dual {found} are not the largest eigenvalue of Q")


def _triangle_places(n: int) -> np.ndarray:
    larger, smaller = np.maximum.outer(*[np.arange(n)] * 2), np.minimum.outer(*[np.arange(n)] * 2)
    return larger * (larger + 1) // 2 + smaller


def check_prover(prover: Any, *, systems: Systems | None = None, examples: int = 12) -> None:
    """For a candidate of ``auto`` that it takes, one of its offers passes the check, within the claim.

    A prover that takes no plain system is tried with a limit, and then with a function of the states.
    """
    part, backend = lookup("prover", prover), lookup("backend", "cvxopt")
    source = strategies.systems(max_states=3) if systems is None else systems
    # The prover of limits needs another for the set itself.
    asked = [part, lookup("prover", "ellipsoid") if isinstance(part, LimitsProver) else LimitsProver()]

    def claim(example: _Example) -> bool:
        system = example.draw("system", source)
        if (proof := certify(system, "auto:degree=2", max_solves=_BUDGET).certificate) is None:
            return False
        cases = (
            case for case in _cases_like(system, proof) for each in part.among(asked) if each.takes(*case)
        )
        if not (case := next(cases, None)):
            return False
        found = judge(*case, WatchedBackend(backend), asked)
        if found.fault or (found.certificate is None and "rejected" in found.message):
            raise example.fail(found.fault or found.message)
        return found.certificate is not None

    _for_all(claim, examples, "it offered no certificate for any system tried")


def _cases_like(system: System, proof: Certificate) -> Iterator[tuple[System, Candidate]]:
    """Yield the claim of the proof in each form, and then for the system with a limit, and with a sine."""
    as_polynomial = PolynomialFunction.of(proof.V.expanded, np.eye(system.n))
    for V, evidence in ((proof.V, None), (proof.V, proof), (as_polynomial, None)):
        yield system, Candidate(V, proof.is_global, evidence=evidence)
    if proof.radius is None:
        return
    yield with_limits(system, f"{system.states[0]} <= {proof.radius / 2}"), Candidate(proof.V)
    if not (system.ranges or system.has_functions):
        first, *_, sine = (Polynomial.from_tensor(each) for each in np.eye(system.n + 1))
        field = [
            Polynomial.from_terms(np.pad(each.exponents, ((0, 0), (0, 1))), each.coefficients)
            for each in system.field
        ]
        call = Call("sin", Polynomial.from_tensor(np.eye(system.n)[0]))
        written = Written((field[0] + sine - first, *field[1:]), (call,))
        yield SmoothSystem(written, energy=system.energy), Candidate(as_polynomial)


def check_simulator(simulator: Any, *, systems: Systems | None = None, examples: int = 3) -> None:
    """Within a short budget it gives an `UpperBound`, which is not below the radius that ``auto`` proves."""
    part = lookup("simulator", simulator)
    usual = strategies.channel_flows() if ChannelFlow in part.subjects else strategies.systems(max_states=3)

    def claim(example: _Example) -> bool:
        subject = example.draw("system", usual if systems is None else systems)
        if not isinstance(subject, part.subjects):
            return False
        options = {"starts": 1, "seed": 0, "max_seconds": _SIMULATED_SECONDS, "state": None}
        if not isinstance(found := part.upper_bound(subject, report=lambda _: None, **options), UpperBound):
            raise example.fail(f"it returned {type(found).__name__}, and no UpperBound")
        if found.is_bound:
            proof = certify(subject, max_solves=_BUDGET)
            if proof.proved and (found.radius or 0) < (proof.radius or np.inf):
                raise example.fail(f"its bound {found.radius} is inside the ball that is proved")
        return True

    _for_all(claim, examples, "it takes no system that was tried; pass systems= that it does")
