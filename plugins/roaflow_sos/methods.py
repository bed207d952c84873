"""`sos` and `polynomial`, which take one climb to different heights, and `auto`, which chooses."""

import contextlib
from dataclasses import dataclass
from typing import cast

import numpy as np

from roaflow import MAX_STATES, Candidate, InputError, Method, NoCandidate, Run, Subject, System, lookup
from roaflow.api.methods import method_for
from roaflow.ode.prove.boxes.prover import is_quick, require_affordable
from roaflow.ode.prove.gram import gram_unknowns
from roaflow.ode.prove.invariants import global_candidate
from roaflow.ode.prove.polynomial_draft import multipliers_in
from roaflow.ode.prove.sos import MAX_SOS_UNKNOWNS
from roaflow.ode.prove.symmetry import sign_labels
from roaflow.ode.read.as_written import as_written
from roaflow.ode.simulate.basin import basin_of
from roaflow.ode.simulate.quick_look import all_return, linear_radius
from roaflow.solvers.squares.sizes import fits_in_memory, moment_count
from roaflow.support.errors import TooLargeError
from roaflow.support.validation import require_positive
from roaflow_sos.alternation import Alternation
from roaflow_sos.beginnings import first_shape, global_proof, proposed_by, sampled_set
from roaflow_sos.climb import Climb
from roaflow_sos.forecast import Forecast, level_cost, tensor_cost
from roaflow_sos.guess import Effort
from roaflow_sos.intervals import IntervalSearch


@dataclass(frozen=True)
class _Settings:
    tolerance: float = 2e-4  # the relative gain below which a degree ends
    cheap_unknowns: int = 1200  # up to so many Gram entries, degree 2 is always worth its cost
    cost_ratio: float = 20  # past that, up to this multiple of tensor's; the estimates may be out by half
    quick_rows: int = 1500  # an SDP of this size takes a few seconds
    cheap_rows: int = 250  # and one of this size next to nothing
    usual_degrees: tuple[int, ...] = (4, 6, 8)  # the default is the highest of these that is quick
    cubic_degrees: tuple[int, ...] = (10, 12)  # and of these, if very quick: a limit cycle needs them
    highest_degree: int = 20
    enlargement: float = 1.3  # of the best ellipsoid over the first
    widening: float = 1.5  # of the set of degree 4 over the best ellipsoid
    widening_for_many: float = 2.5  # the same, from `many_states` up
    many_states: int = 12
    room: float = 1.5  # times the radius, from which solutions must return for boxes to be tried too
    room_after_boxes: float = 1.15  # and for polynomial
    poor: float = 16  # the same, over the radius of the linear equations' V, for boxes to come first


SETTINGS = _Settings()


@dataclass(frozen=True)
class SumOfSquares(Method):
    """A quadratic V, optimised locally under a sum-of-squares condition.

    It begins at the candidate of the method `start`. From there it follows the joint path, or alternates
    shape and level steps, for up to `rounds` rounds, until one gains less than the relative `tolerance`.
    By default that is 40 rounds of steps, or as many as should fit in the `cost`, in rough seconds.
    """

    name = "sos"
    takes_ranges = True
    start: str = "tensor"
    rounds: int | None = None
    tolerance: float = SETTINGS.tolerance
    cost: float = 600.0

    def __post_init__(self) -> None:
        require_positive(rounds=self.rounds, tolerance=self.tolerance, cost=self.cost)

    def propose(self, system: System, run: Run) -> Candidate:
        return self.propose_within(system, run, self.cost)

    def propose_within(self, system: System, run: Run, cost: float) -> Candidate:
        Alternation(system, run).require_memory()
        if (first := proposed_by(self.start, system, run)).is_global:
            return first
        effort = Effort(self.rounds and int(self.rounds), self.tolerance, cost=cost)
        Climb(system, first_shape(first, run), SETTINGS.enlargement, run).improve(2, effort)
        return run.best()


@dataclass(frozen=True)
class PolynomialMethod(Method):
    """A polynomial V by sums of squares: the closest to the true radius, and the slowest.

    It climbs the even degrees from 2 up to `degree`: by default, as high as is quick. At each it follows
    the joint path, or solves SDPs on a named solver, for up to `rounds` rounds, until less than the relative
    `tolerance` is left to gain.
    """

    name = "polynomial"
    takes_ranges = True
    compared_up_to = 9
    max_degree = np.inf
    degree: int | None = None
    rounds: int | None = None
    tolerance: float = SETTINGS.tolerance

    def __post_init__(self) -> None:
        require_positive(degree=self.degree, rounds=self.rounds, tolerance=self.tolerance)
        if self.degree is not None and self.degree not in range(2, SETTINGS.highest_degree + 1, 2):
            raise InputError(
                f"degree must be an even number from 2 to {SETTINGS.highest_degree}, not {self.degree}"
            )
        if self.rounds is not None and self.rounds != int(self.rounds):
            raise InputError(f"rounds must be a whole number, not {self.rounds}")

    def propose(self, system: System, run: Run) -> Candidate:
        if system.has_functions:
            way = self._propose_enclosed
        elif run.only_global:
            way = self.propose_global
        else:
            way = self._propose_quadratic if system.is_quadratic else self._propose_higher
        return way(system, run)

    def _propose_quadratic(self, system: System, run: Run) -> Candidate:
        """Try the ellipsoid of tensor, then a global proof, and then the climb."""
        degrees = self._degrees(system, run, _degree_of_start(run))
        if (first := proposed_by("tensor", system, run)).is_global:
            return first
        climb = _through_the_ellipsoids(system, first, degrees, run)
        if not (candidate := global_proof(system, degrees, run)):
            self._climb(climb, degrees, run)
        return candidate or run.best()

    def _propose_higher(self, system: System, run: Run) -> Candidate:
        """Try a global proof, and then the climb. A budget of SDPs goes first to the surer climb."""
        degrees = self._degrees(system, run, _degree_of_start(run))
        drained = self._drained_degrees(system, SETTINGS.cheap_rows)
        before, after = (drained, []) if run.max_solves is None else ([], drained)
        if candidate := global_proof(system, before, run):
            return candidate
        self._climb(Climb(system, sampled_set(system), 1.0, run), degrees, run)
        return global_proof(system, after, run) or run.best()

    def _climb(self, climb: Climb, degrees: list[int], run: Run) -> None:
        with np.errstate(all="ignore"):
            if degrees and run.start and climb.resume(run.start):
                run.took_start = True
                degrees = [each for each in degrees[:-1] if each > _degree_of_start(run)] + degrees[-1:]
            climb.through(degrees, self.rounds and int(self.rounds), self.tolerance)
        run.advice = climb.forecast.advice(degrees[-1] + 2) if degrees and degrees[-1] <= 4 else ""

    def _propose_enclosed(self, system: System, run: Run) -> Candidate:
        search = IntervalSearch(system, run)
        degrees = self._degrees(search.stand_in.family, run, 0)
        with np.errstate(all="ignore"):
            search.through(sorted({2, *degrees}), self.rounds and int(self.rounds), self.tolerance)
        return run.best()

    def propose_global(self, system: System, run: Run) -> Candidate:
        """Its SDP is far smaller than that of a region, so the default degree may be higher."""
        if not system.is_quadratic:
            if candidate := global_proof(system, self._drained_degrees(system, SETTINGS.quick_rows), run):
                return candidate
            raise NoCandidate("no global proof was found")
        labels = sign_labels(system)
        quick = [
            each for each in SETTINGS.usual_degrees if moment_count(labels, each // 2) <= SETTINGS.quick_rows
        ]
        degrees = range(4, int(self.degree or max(quick, default=2)) + 1, 2)
        if candidate := global_candidate(system) or global_proof(system, degrees, run):
            return candidate
        raise NoCandidate("no global proof was found")

    def _drained_degrees(self, system: System, rows: int) -> list[int]:
        """Return the degrees at which to try for a global proof. A quadratic V is allowed more `rows`."""

        def is_quick(degree: int) -> bool:
            allowed = SETTINGS.quick_rows if degree == 2 else rows
            return moment_count([0] * system.n, (degree + system.degree - 1) // 2) <= allowed

        return list(filter(is_quick, range(2, int(self.degree or SETTINGS.usual_degrees[1]) + 1, 2)))

    def _degrees(self, system: System, run: Run, reached: int) -> list[int]:
        """Return the degrees to climb, past a quadratic system's ellipsoids. Refuses what would not fit."""
        sizes, least = Forecast(system, sign_labels(system), run), 4 if system.is_quadratic else 2
        quick = [each for each in SETTINGS.usual_degrees if sizes.rows(each) <= SETTINGS.quick_rows]
        if not system.is_quadratic:
            quick += [each for each in SETTINGS.cubic_degrees if sizes.rows(each) <= SETTINGS.quick_rows / 10]
        degrees = list(range(least, int(self.degree or max([least, reached + reached % 2, *quick])) + 1, 2))
        if degrees:
            fitting = max(filter(sizes.fits, degrees[:-1]), default=None)
            lowest = "; only degree=2 would fit, which is 'auto'" if least > 2 else "; no degree would fit"
            sizes.require_memory(degrees[-1], f"; degree={fitting} would fit" if fitting else lowest)
        return degrees


def _degree_of_start(run: Run) -> int:
    return getattr(run.start and run.start.V, "degree", 0)


def _through_the_ellipsoids(system: System, first: Candidate, later: list[int], run: Run) -> Climb:
    """Return a climb that has taken degree 2, if that is worth its cost, and stands ready for degree 4."""
    climb, labels = Climb(system, first_shape(first, run), SETTINGS.enlargement, run), sign_labels(system)
    is_past_them = run.start and multipliers_in(run.start) and run.start.P is None
    if not is_past_them and is_sos_worth_its_cost(labels, run.backend.takes_large):
        climb.improve(2, Effort(None, SETTINGS.tolerance, later, SETTINGS.cost_ratio * tensor_cost(labels)))
    climb.widen(SETTINGS.widening if system.n < SETTINGS.many_states else SETTINGS.widening_for_many)
    return climb


def is_sos_worth_its_cost(labels: list[int], has_first_order_solver: bool) -> bool:
    if gram_unknowns(labels) <= SETTINGS.cheap_unknowns:
        return True
    is_affordable = level_cost(labels) <= SETTINGS.cost_ratio * tensor_cost(labels)
    return has_first_order_solver and is_affordable and fits_in_memory(labels, 2, first_order=True)


@dataclass(frozen=True)
class Auto(Method):
    """The default: it chooses a quick method that suits the model.

    That is polynomial wherever its SDPs are small. For a larger quadratic system it is sos where that costs
    at most about 30 times what tensor does, and otherwise tensor. With `max_unknowns`, it is sos up to that
    many free Gram entries instead. A system that is not quadratic always goes to polynomial, as does a start
    that has a polynomial V. Otherwise, `degree` is the highest that V may have.
    Equations with functions go to boxes where polynomial refuses them, or proves little.
    So does any system for the goal volume, unless it is proved global.
    Any other kind of subject goes to the first method that takes it.
    """

    name = "auto"
    subjects = (Subject,)
    takes_ranges = takes_graphs = takes_maps = True
    compared_up_to = MAX_STATES
    max_degree = np.inf
    max_unknowns: int | None = None
    degree: int = SETTINGS.usual_degrees[-1]

    def propose(self, system: Subject, run: Run) -> Candidate:
        if not isinstance(system, System) or system.is_graph:
            return _hand_over(method_for(system), system, run)
        if run.goal == "volume" and (candidate := _for_the_volume(system, run)):
            return candidate
        if system.is_quadratic and not (run.start and run.start.P is None):
            if degree := self._quick_degree(system, run):
                return _hand_over(PolynomialMethod(degree), system, run)
            return self.propose_quadratic(system, run)
        if system.has_functions and not run.only_global:
            return _with_functions(system, run)
        return _hand_over(PolynomialMethod(), system, run)

    def _quick_degree(self, system: System, run: Run) -> int | None:
        """Return the highest degree above 2 that takes only seconds, if there is one that could gain."""
        is_interval = system.n == 1 and not system.search_limits
        if self.max_unknowns is not None or is_interval or not run.backend.takes_equalities:
            return None
        # A named solver takes about eight times as long as the path.
        most = SETTINGS.quick_rows / max(len(system.corners) / 2, 1) / (1 if run.is_solver_open else 3)
        sizes = Forecast(system, sign_labels(system), run)
        allowed = (each for each in SETTINGS.usual_degrees if each <= self.degree)
        return max((each for each in allowed if sizes.rows(each) <= most), default=None)

    def propose_quadratic(self, system: System, run: Run) -> Candidate:
        labels = sign_labels(system)
        if self.max_unknowns is None:
            takes_sos = is_sos_worth_its_cost(labels, run.backend.takes_large)
        else:
            takes_sos = gram_unknowns(labels) <= min(self.max_unknowns, MAX_SOS_UNKNOWNS)
        if takes_sos and not run.only_global:
            if system.n > 1 and moment_count(labels, 3) <= SETTINGS.quick_rows:
                run.advice = "the method 'polynomial' would probably prove a larger radius"
            return _hand_over(SumOfSquares(cost=SETTINGS.cost_ratio * tensor_cost(labels)), system, run)
        if fits_in_memory(labels, 2, first_order=True):
            run.advice = "the method 'sos' would prove a larger radius, and take much longer"
        return _hand_over(lookup("method", "tensor"), system, run)


def _for_the_volume(system: System, run: Run) -> Candidate | None:
    """Return nothing, and say why, if boxes cannot take the system."""
    try:
        require_affordable(equations := as_written(run.whole))
    except InputError as refusal:
        run.remark = f"{refusal}; so this is the set of the largest radius"
        return None
    with contextlib.suppress(NoCandidate, TooLargeError):
        may_be_global = not (system.has_functions or equations.limits)
        if may_be_global and basin_of(equations, run.checkpoint).radius == np.inf:
            run.chose = PolynomialMethod.name
            return PolynomialMethod().propose_global(system, run)
    return _hand_over(lookup("method", "boxes"), equations, run)


def _with_functions(system: System, run: Run) -> Candidate:
    """Try polynomial and then boxes, unless a quick simulation finds no room for much more after the first.

    Boxes come first where the V of the linear equations is poor, as polynomial must start from that.
    """
    methods, room = [PolynomialMethod(), lookup("method", "boxes")], SETTINGS.room
    if is_quick(system) and not run.start and all_return(system, SETTINGS.poor * linear_radius(system)):
        methods, room = methods[::-1], SETTINGS.room_after_boxes
    try:
        first = _hand_over(methods[0], system, run)
    except (InputError, NoCandidate) as refusal:
        try:
            return _hand_over(methods[1], system, run)
        except (InputError, NoCandidate) as second:
            raise type(refusal)(f"{refusal}; and {second}") from None
    radius, advice = first.claimed_radius(system), run.advice
    if not (is_quick(system) and all_return(system, room * radius)):
        return first
    # Polynomial measures its gains by the run's best, so it must not see that of boxes.
    own = run if methods[1].name == "boxes" else run.for_stand_in(system)
    try:
        with contextlib.suppress(InputError, NoCandidate):
            if (other := methods[1].propose(system, own)).claimed_radius(system) > radius:
                run.chose, run.advice = methods[1].name, ""
                run.reserve = run.reserve if own is run else first  # which is already proved
                return cast(Candidate, other)
    finally:
        run.solves = own.solves
    run.advice = advice
    return first


def _hand_over(method: Method, subject: Subject, run: Run) -> Candidate:
    run.chose = method.name
    return method.propose(subject, run)
