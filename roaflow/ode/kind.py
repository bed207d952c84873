"""Equations in finitely many states, as the rest of roaflow asks for them."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from roaflow.core.check.proof import Proof
from roaflow.core.check.proved import Proved
from roaflow.core.kind import Kind, Position, Returning
from roaflow.core.model.ranges import Range, describe_ranges
from roaflow.core.model.subject import Limits, Subject
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.interfaces import Method, Model
from roaflow.core.parts.upper_bound import BoundQuestion, UpperBound
from roaflow.core.read.file_model import ModelFile
from roaflow.core.read.matching import Matching
from roaflow.core.thresholds import ThresholdSearch
from roaflow.core.words.theorem import Theorem
from roaflow.ode.check.formats import FORMATS
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.system import Equations, System, finite_only
from roaflow.ode.prove import posing, preparation
from roaflow.ode.prove.boxes.prover import require_affordable
from roaflow.ode.prove.hardness import corner_with, hardest_corner
from roaflow.ode.read.arrays.files import arrays_in
from roaflow.ode.read.arrays.model import ArrayModel
from roaflow.ode.read.as_written import as_written
from roaflow.ode.read.cutting_down import checked_as_typed
from roaflow.ode.read.describing import describe_norm
from roaflow.ode.read.equations.limits import limited
from roaflow.ode.read.equations.model import EquationModel
from roaflow.ode.read.loading import system_over
from roaflow.ode.read.matching.choice import matching_of
from roaflow.ode.read.networks.naming import networks_of
from roaflow.ode.simulate import simulation
from roaflow.ode.simulate.thresholds import SystemThreshold
from roaflow.ode.words import proved_set
from roaflow.ode.words.graph_theorem import GraphTheorem, GraphTrapTheorem
from roaflow.ode.words.membership import position_in
from roaflow.ode.words.obstacles import describe_domain, describe_obstacles, describe_room
from roaflow.ode.words.overview import overview_of
from roaflow.ode.words.source_code import matlab_function, python_module
from roaflow.ode.words.theorem import SystemTheorem, range_caveats
from roaflow.ode.words.trap_theorem import TrapTheorem
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError


class OdeKind(Kind[Any]):
    """Its subjects are systems about an equilibrium, and for a trap the equations with their constant."""

    subjects = (System, ForcedSystem)
    formats = FORMATS
    sections = ("networks",)
    has_planes = True

    def model_in(self, file: ModelFile) -> Model:
        if file.document is None or file.document.arrays:
            file.refuse_networks()
            return ArrayModel(arrays_in(file))
        file.refuse_array_options()
        return EquationModel(file.document, file.notes, networks_of(file))

    def over_ranges(
        self, anchored: Equations, model: Model, given: dict[str, Any], ranges: dict[str, Range]
    ) -> System:
        return system_over(anchored, model, given, ranges)

    def with_limits(self, subject: Equations, limits: Limits) -> System:
        return limited(subject, limits)

    def misfit(self, method: Method, subject: Equations) -> tuple[str, str] | None:
        return posing.misfit(method, subject)

    def prepared(self, subject: Equations) -> System:
        if not isinstance(subject, System):
            raise InputError(
                f"{subject.label} is not taken about an equilibrium, so it has no radius; use trap"
            )
        return preparation.prepared(subject)

    def for_method(self, subject: Any, method: Method) -> tuple[Equations, Equations]:
        seen = subject if method.proves_limits else preparation.for_methods(subject)
        return seen, seen if method.takes_ranges else hardest_corner(seen)

    def posed(self, candidate: Candidate, subject: Equations) -> Candidate:
        return posing.posed(candidate, subject)

    def counts_far_pieces(self, subject: Equations) -> bool:
        return not subject.has_functions

    def obstacles(
        self, subject: System, missed_global: bool, is_stuck: bool, fails_alone: Callable[[Any], bool]
    ) -> str:
        return describe_obstacles(subject, missed_global, is_stuck, fails_alone)

    def advice(self, proof: Proof[System], candidate: Candidate | None) -> str:
        return describe_room(proof.system, proof.radius or math.inf, candidate)

    def fingerprints(self, subject: Equations) -> list[str]:
        with contextlib.suppress(InputError):
            require_affordable(subject)
            return [subject.fingerprint, as_written(subject).fingerprint]
        return [subject.fingerprint]

    def what_else_bounds(self, proof: Proof[System]) -> str:
        return describe_domain(proof)

    def threshold_search(self, subject: Equations) -> type[ThresholdSearch]:
        if subject.is_map:
            raise InputError(f"a threshold takes only differential equations, and {subject.label} is a map")
        if subject.has_functions:
            raise InputError(
                f"a threshold takes only polynomials, and {subject.label} has functions of its states"
            )
        return SystemThreshold

    def matching(self, proof: Proof[Equations], model: Subject) -> Matching:
        return matching_of(proof, model)

    def checked(self, proof: Proof) -> tuple[Proof, Proved]:
        return checked_as_typed(proof)

    def simulate(self, subject: Equations, start: Any, duration: float, stop: Any) -> tuple[Array, Any]:
        return simulation.simulate(finite_only(subject, "simulate"), start, duration, stop)

    def upper_bound(
        self, subject: Equations, question: BoundQuestion, judge: Callable[..., Any]
    ) -> UpperBound:
        from roaflow.ode.simulate.upper import search_upper_bound  # `verify` must load no solver

        return search_upper_bound(finite_only(subject, "the search for an upper bound"), question, judge)

    def returning(self, subject: System, pause: Callable[[], None]) -> Returning:
        return proved_set.returning(subject, pause)

    def member_with(self, found: UpperBound, subject: System) -> System:
        return corner_with(found, subject)

    def theorem(self, certificate: Proof[Equations], proved: Proved, matches_model: bool) -> Theorem:
        of_radius, of_trap = (
            (GraphTheorem, GraphTrapTheorem) if proved.subject.is_graph else (SystemTheorem, TrapTheorem)
        )
        return (of_radius if proved.subject.has_equilibrium else of_trap)(certificate, proved, matches_model)

    def source_code(self, theorem: Theorem, language: str, name: str) -> str:
        return matlab_function(theorem, name) if language == "matlab" else python_module(theorem)

    def overview(self, subject: Equations) -> Any:
        return overview_of(subject)

    def norm(self, subject: Equations) -> str | None:
        return describe_norm(subject.unforced)

    def scope(self, subject: Equations) -> str:
        parts = ["the map, at each of its steps"] * subject.is_map
        parts += ["its networks in real arithmetic"] * bool(getattr(subject.unforced, "networks", ()))
        if subject.ranges:
            parts += [describe_ranges(subject.ranges), *[range_caveats(subject)] * (not subject.is_graph)]
        return "; ".join(parts)

    def limits_of(self, proof: Proof[System]) -> list[dict[str, Any]]:
        return proved_set.limits_of(proof)

    def position(self, proof: Proof[Equations], x: Any, absolute: bool) -> Position:
        return position_in(proof, x, absolute)

    def draw_sets(self, axes: Any, proofs: Mapping[str, Proof], names: Sequence[str] | None) -> str:
        from roaflow.ode.words.set_figure import draw_sets  # Matplotlib is slow to load

        return draw_sets(axes, proofs, names)

    def draw_slice(
        self,
        axes: Any,
        proofs: Mapping[str, Proof | None],
        upper: UpperBound | None,
        names: Sequence[str] | None,
    ) -> str:
        from roaflow.ode.words.plane_figure import draw_slice  # Matplotlib is slow to load

        return draw_slice(axes, proofs, upper, names)
