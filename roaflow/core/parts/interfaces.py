"""The kinds of part that a plugin can supply, besides a `roaflow.lmi.Backend` and a `SetContainment`."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Generic

from roaflow.core.check.proof import Proof
from roaflow.core.model.notation import Notation
from roaflow.core.model.ranges import Range
from roaflow.core.model.subject import Subject, SubjectT
from roaflow.core.parts.bounds import Bound
from roaflow.core.parts.candidate import Candidate, Refutation
from roaflow.core.parts.containment import Held
from roaflow.core.parts.published import Published
from roaflow.core.parts.run import Run
from roaflow.core.parts.upper_bound import UpperBound
from roaflow.solvers.program import Solver
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError
from roaflow.support.part import Part

_BESIDE_THE_EQUATIONS = {"name", "summary", "parameters", "default_ranges", "state_limits", "velocity_field"}
_DECLARATIONS = {"affine_in", "notation"}
_IN_EVERY_CLASS = re.compile(r"_abc_impl|__(?!init__|new__|getattr__|getattribute__|post_init__)\w+__")


class Model(Part, ABC):
    """A family of systems. `parameters` maps each parameter's name to its default.

    `affine_in` lists those that may be a range, with 1 if the coefficients are affine in the parameter, or -1
    if in its reciprocal. That must hold at any values of the others, and the equilibrium and the norm must
    not move. It holds for the class that declares it, and for no subclass that could change the equations.
    `default_ranges` are those that are a range unless they are given a value.
    `state_limits` maps names to inequalities, as the section ``[limits]`` of a file does.
    """

    parameters: Mapping[str, float] = MappingProxyType({})
    affine_in: Mapping[str, int] = MappingProxyType({})
    default_ranges: Mapping[str, Range] = MappingProxyType({})
    state_limits: Mapping[str, str] = MappingProxyType({})

    def powers_of(self, names: Sequence[str], overrides: Mapping[str, float]) -> dict[str, int]:
        """Return 1 or -1 for each of these parameters. Raises `InputError` for one that cannot be a range."""
        if self.affine_in and (changed := changed_since(self, "affine_in")):
            raise InputError(
                f"the model {self.name} has its own {changed}, which may change its equations, "
                "so must declare its own affine_in"
            )
        for name in (each for each in names if self.affine_in.get(each) not in (1, -1)):
            allowed = f"; it does so for {', '.join(self.affine_in)}" if self.affine_in else ", in affine_in"
            raise InputError(
                f"{name} cannot be a range, as the model {self.name} does not declare that its coefficients "
                f"are affine in it or in its reciprocal{allowed}"
            )
        return {name: self.affine_in[name] for name in names}

    @abstractmethod
    def build(self, parameters: Mapping[str, float]) -> Subject:
        """Return the system about its equilibrium, given a value for every parameter."""

    def notation(self, parameters: Mapping[str, float]) -> Notation:
        """Return the words for its norm and a theorem. As with `affine_in`, a subclass may need its own."""
        return Notation()

    def velocity_field(
        self, parameters: Mapping[str, float], state: Array
    ) -> tuple[Array, Array, Array, Array] | None:
        """Return the flow that the perturbation `state` stands for, if the model offers it, for the report.

        Return rising points in x (streamwise), y (wall-normal) and z, and the velocity on their grid, in the
        shape (3, x, y, z).
        """
        return None

    def resolve(self, overrides: Mapping[str, float]) -> dict[str, float]:
        """Every parameter's value. Override this where one default depends on another parameter."""
        return {**self.parameters, **overrides}

    def build_with(self, overrides: Mapping[str, float]) -> Subject:
        """Return the system with these parameters overridden, and every other as the model defines it."""
        return self.build(self.resolve({name: float(value) for name, value in overrides.items()}))


def changed_since(model: Model, declaration: str) -> str | None:
    """Name anything that a subclass, a mixin or the instance has added since the `declaration`."""
    if declaration in vars(model):
        return None
    classes = type(model).__mro__
    declarer = next(each for each in classes if declaration in vars(each))
    added = [name for each in classes if each not in declarer.__mro__ for name in vars(each)]
    added += [name for name in vars(model) if callable(getattr(declarer, name, None))]
    own = (name for name in added if not _IN_EVERY_CLASS.fullmatch(name))
    return next((name for name in own if name not in _BESIDE_THE_EQUATIONS | _DECLARATIONS), None)


class FixedModel(Model):
    """A single system, as a model without parameters."""

    def __init__(self, system: Subject) -> None:
        self.name = system.name
        self.system = system

    def build(self, parameters: Mapping[str, float]) -> Subject:
        return self.system


class QuadraticConstraint(Part, ABC):
    """A family of bounds on φ."""

    @abstractmethod
    def bounds(self, system: Any) -> Iterable[Bound]:
        """Return the bounds that hold for a `QuadraticSystem`, in its own units. There may be none."""


class SearchStrategy(Part, ABC):
    """Decides which convex subproblem to solve next. `moves` must equal the containment's `holds`."""

    moves: Held

    @abstractmethod
    def search(self, problem: Any) -> None:
        """Call the solve methods of a `roaflow.lmi.SProcedure` until satisfied.

        The problem keeps the best iterate and the history, and ends the search when the budget is spent.
        """


class Method(Part, ABC, Generic[SubjectT]):
    """Proposes a Lyapunov function for the core to prove.

    `solver` is its default backend. When `compare` is given no methods, it includes this one for
    subjects of up to `compared_up_to` states. It is handed only its kinds of `subjects`, of up to
    `max_degree`: by default, a `QuadraticSystem`. For a range it gets the hardest corner, unless it
    `takes_ranges`; then it gets the `Family`. Equations that are kept as a graph go only to a method that
    `takes_graphs`, and a map only to one that also `takes_maps`. One that `proves_limits` gets the limits
    themselves, and not just a guide to them.
    """

    solver: str = "cvxopt"
    compared_up_to: float = 0
    subjects: tuple[type[Subject], ...] = ()
    max_degree: float = 2
    takes_ranges: bool = False
    takes_graphs: bool = False
    takes_maps: bool = False
    proves_limits: bool = False

    @abstractmethod
    def propose(self, system: SubjectT, run: Run) -> Candidate:
        """Return a candidate in the system's own units, or raise `NoCandidate`.

        Pass each improvement to ``run.record``. That makes the history, and is what gets proved if
        the budget ends or the user interrupts.
        """


class Prover(Part, ABC, Generic[SubjectT]):
    """Searches for a witness to a method's claim, if the provers before it have fallen short of that.

    It is not trusted. Each certificate that it offers goes through the exact check, so it must use
    a kind of witness that the core knows.
    """

    def takes(self, system: Subject, candidate: Candidate) -> bool:
        """Say whether to ask this prover. By default, it takes a claim of a radius for one system."""
        return system.is_usual and not system.ranges and not candidate.is_global

    @abstractmethod
    def certificates(self, system: SubjectT, candidate: Candidate, solve: Solver) -> Iterable[Proof]:
        """Yield certificates, best first, for no more than the candidate claims. `solve` solves an SDP.

        Raise `NoCandidate` to say why there are none.
        """

    def refutation(self, system: SubjectT, candidate: Candidate) -> Refutation | None:
        """Return a state at which the claim is false. It is asked for if no prover could prove the claim."""
        return None

    def obstacle(self, system: SubjectT, candidate: Candidate) -> str:
        """Say what kept this prover's certificate short of the claim, if the claim may yet be true."""
        return ""

    def among(self, provers: Sequence[Prover]) -> Iterable[Prover]:
        """Yield what is asked in this prover's turn: itself, unless it builds on the other `provers`."""
        return [self]


class Suite(Part, ABC):
    """A named set of benchmark problems, which `compare` takes in the place of a model.

    Attributes
    ----------
    published : rows of radii from the literature, which a study sets beside its own.
        The methods that repeat them are among those that it runs by default.
    featured : for any model, by its name, the point that the figures of a single point show.
    """

    published: Sequence[Published] = ()
    featured: Mapping[str, Mapping[str, float]] = MappingProxyType({})

    @abstractmethod
    def problems(self) -> Sequence[tuple[Any, Mapping[str, Any]]]:
        """Return each model, as `load` takes it, with a value or a list of values for some parameters."""


class Simulator(Part, ABC, Generic[SubjectT]):
    """Supplies `simulate` and `upper_bound` for its kinds of `subjects`. The core does so for a `System`.

    If several take a subject, the one that was registered last is asked.
    """

    subjects: tuple[type[Subject], ...] = ()

    @abstractmethod
    def upper_bound(
        self,
        subject: SubjectT,
        *,
        starts: int,
        seed: int,
        max_seconds: float,
        state: Any,
        report: Callable[[str], None],
    ) -> UpperBound:
        """Search for the smallest perturbation that does not return, and `report` each stage in a few words.

        The options are those of `roaflow.upper_bound`. It is not asked about a subject that is proved global.
        """

    def simulate(
        self, subject: SubjectT, start: Any, duration: float, stop: Callable[[Any], bool] | None
    ) -> tuple[Array, Sequence[Any]]:
        """Return times, and the perturbation at each, until the `duration` or until `stop` is true of one."""
        raise InputError(f"the simulator {self.name} gives only upper bounds")
