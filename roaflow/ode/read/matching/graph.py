"""Compares a certificate by boxes with a model, and reads its graphs back against the model's trees."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from flint import arb

from roaflow.arithmetic.expressions import Formulas, quoted, spelled_outputs
from roaflow.arithmetic.graph import Graph
from roaflow.arithmetic.precision import ball_arithmetic
from roaflow.arithmetic.series import BallArithmetic
from roaflow.arithmetic.slopes import Sloped
from roaflow.core.check.proof import Proof
from roaflow.core.model.subject import Subject
from roaflow.core.read.matching import FLOAT_ERROR, Matching, Mismatch
from roaflow.core.read.values import BITS, names_at, value_of
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.graph_system import GraphSystem, evaluated
from roaflow.ode.model.system import Equations, System
from roaflow.ode.read.as_written import as_written
from roaflow.ode.read.describing import left_side
from roaflow.ode.read.forcing import as_forced
from roaflow.ode.read.holding_totals import with_totals_held
from roaflow.ode.read.samples import samples_of
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError, ProofError
from roaflow.support.formatting import describe_point


def _equations(subject: Any) -> GraphSystem:
    return cast(GraphSystem, subject.unforced)


class GraphMatching(Matching[Equations]):
    def _posed(self, model: Subject) -> Equations:
        """Hold the certificate's totals, and take its limits in the same order. It may have more of those."""
        certified = _equations(self.certified)
        if isinstance(model, System):
            is_trap = not self.certified.has_equilibrium
            held = model if model.n == certified.n else with_totals_held(model, certified.reading.leaf)
            model = as_forced(model) if is_trap else held
        try:
            posed = as_written(super()._posed(model))
        except InputError as error:
            raise ProofError(str(error)) from None
        if (system := _equations(posed)).n != certified.n:
            raise ProofError(f"the certificate has {certified.n} states, and {model.label} has {system.n}")
        if not posed.has_equilibrium:  # then its origin is no part of the claim
            return ForcedSystem(system.replace(equilibrium=certified.equilibrium).derived(system.derivation))
        own = {each.data: each for each in system.limits}
        for missing in own.keys() - {each.data for each in certified.limits}:
            raise ProofError(
                f"the certificate does not have the limit {own[missing].describe(system.model_states)}"
            )
        return system.replace(limits=[own.get(each.data, each) for each in certified.limits])

    def require_same(self) -> None:
        ours, theirs = _equations(self.certified), _equations(self.model)
        if ours.fingerprint == theirs.fingerprint:
            return
        if list((ours.ranges or {}).items()) != list((theirs.ranges or {}).items()):
            raise ProofError(f"the ranges of the certificate, {ours.label}, are not those of {theirs.label}")
        names = [*theirs.states, *(theirs.ranges or ())]
        for name, own, other in zip(
            names, *(spelled_outputs(each.graph, names) for each in (ours, theirs)), strict=False
        ):
            if own != other:
                left = left_side(name, ours)
                raise ProofError(f"the certificate has {left} = {own}, and {theirs.label} has {other}")
        for own, other in zip(ours.networks, theirs.networks, strict=False):
            if own.describe() != other.describe():
                raise ProofError(
                    f"in the certificate {own} is {own.describe()}, and in {theirs.label} {other.describe()}"
                )
        raise ProofError(f"the certificate's norm or equilibrium is not that of {theirs.label}")

    def _points(self, proof: Proof) -> Array:
        """Return seeded states of the proved set, each with values inside the ranges."""
        system = _equations(proof.system)
        states = system.equilibrium + np.vstack(samples_of(system, proof.claim, proof.V).shells)
        ends = np.reshape([[each.low, each.high] for each in (system.ranges or {}).values()], (-1, 2))
        values = np.random.default_rng(0).uniform(ends[:, 0], ends[:, 1], (len(states), len(ends)))
        return np.hstack([states, values])

    def _are_near(self) -> bool:
        ours, theirs = _equations(self.certified), _equations(self.model)
        if list((ours.ranges or {}).items()) != list((theirs.ranges or {}).items()):
            return False
        points = self._points(self.certificate)
        pairs = [(ours.energy, theirs.energy), (ours.equilibrium, theirs.equilibrium)]
        pairs.append((evaluated(ours.graph, points), evaluated(theirs.graph, points)))
        return all(np.all(np.abs(a - b) <= FLOAT_ERROR * np.abs(a).max()) for a, b in pairs)

    def read_back(self, proof: Proof) -> None:
        system, model, points = _equations(proof.system), _equations(self.model), self._points(proof)
        if model.derivation and model.derivation.formulas:
            _require_agreement(system.graph, model.derivation.formulas, list(model.ranges or ()), points)
        for limit, written in zip(system.limits, model.limits, strict=True):
            if written.source:
                _require_agreement(limit.graph, written.source, [], points[:, : system.n])


def _require_agreement(graph: Graph, formulas: Formulas, ranges: Sequence[str], points: Array) -> None:
    """The graph has the very numbers of the trees, so their balls must overlap."""
    with ball_arithmetic(BITS):
        for point in points.tolist():
            balls: list[Any] = list(map(arb, point))
            held = {name: each for name, each in formulas.definitions.items() if name not in ranges}
            names = names_at(Formulas((*formulas.states, *ranges), (), held), balls)
            for tree, output in zip(
                formulas.trees, graph(list(map(Sloped, balls)), BallArithmetic()), strict=True
            ):
                if not output.value.overlaps(value_of(tree, names)):
                    raise Mismatch(
                        f"at {describe_point(np.array(point))}, the proved equations lack the value of "
                        f"{quoted(tree)} as it was written; please report this"
                    )
