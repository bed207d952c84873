"""Compares a certificate for a system of finitely many states with a model."""

from dataclasses import replace
from typing import cast

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.core.check.proof import Proof
from roaflow.core.model.subject import THRESHOLD, Subject
from roaflow.core.read.matching import FLOAT_ERROR, Matching, leaves_out_limits
from roaflow.ode.model.family import Family
from roaflow.ode.model.limits import Limit
from roaflow.ode.model.system import System
from roaflow.ode.read.describing import describe_difference
from roaflow.ode.read.exact.rounding import NEGLIGIBLE, change_of_rates
from roaflow.ode.read.holding_totals import with_totals_held
from roaflow.ode.read.read_back import read_back_system
from roaflow.ode.read.samples import samples_of
from roaflow.support.arrays import Array
from roaflow.support.errors import ProofError


class SystemMatching(Matching[System]):
    def _posed(self, model: Subject) -> System:
        """Hold the certificate's totals, and take its limits in the same order."""
        system = super()._posed(model)
        system = (
            system if system.n == self.certified.n else with_totals_held(system, self.certified.reading.leaf)
        )
        if system.limits and leaves_out_limits(self.certificate):
            return system.without_limits(THRESHOLD)
        return _with_the_limits_of(self.certified, system)

    def require_same(self) -> None:
        require_same_system(self.certified, self.model)

    def _are_near(self) -> bool:
        stated, actual = self.certified, self.model
        if not are_alike(stated, actual):
            return False
        states = samples_of(stated, self.certificate.claim).shells[0]
        moved = np.abs(stated.model_equilibrium - actual.model_equilibrium)
        return bool(
            np.all(moved <= 2.0**-10 * (np.abs(actual.model_equilibrium) + np.abs(states).max()))
        ) and all(
            _have_near_rates(*pair, states) for pair in zip(stated.corners, actual.corners, strict=True)
        )

    def read_back(self, proof: Proof) -> None:
        system = cast(System, proof.system)
        read_back_system(proof, system, system.corners, self.model)

    def relabelled(self) -> System | None:
        """Only equations with functions can take another form, in which the witness no longer fits."""
        if not (self.model.has_functions and self.model.derivation):
            return None
        pairs = zip(self.certified.corners, self.model.corners, strict=True)
        if any(change_of_rates(theirs.A, ours.A - theirs.A) > NEGLIGIBLE for ours, theirs in pairs):
            return None
        return with_the_labels_of(self.certified, self.model)


def _with_the_limits_of(certified: System, model: System) -> System:
    """A certificate may prove more limits than its model has, but no fewer."""
    limits, stated = list(certified.limits), [each.data for each in certified.limits]
    open_places = [
        place for place, data in enumerate(stated) if data not in {each.data for each in model.limits}
    ]
    for limit in model.limits:
        if limit.data in stated:
            limits[stated.index(limit.data)] = limit
        elif near := [each for each in open_places if _is_near(limits[each], limit, model.model_equilibrium)]:
            limits[near[0]] = limit
            open_places.remove(near[0])
        else:
            raise ProofError(f"the certificate does not have the limit {limit.describe(model.model_states)}")
    if not limits or len(model.model_states) != len(certified.model_states):
        return model
    return model.replace(limits=tuple(limits))


def _is_near(stated: Limit, limit: Limit, point: Array) -> bool:
    if stated.polynomial.n != limit.polynomial.n:
        return False
    ours, theirs = (each.polynomial.shifted(point - each.start) for each in (stated, limit))
    sizes = Polynomial(ours.n, stated.polynomial.keys, np.abs(stated.polynomial.coefficients)).shifted(
        np.abs(point)
    )
    gaps = ours - theirs
    allowed = FLOAT_ERROR * (sizes.on(gaps.keys) + np.abs(theirs.coefficients).max())
    return bool(np.all(np.abs(gaps.coefficients) <= allowed))


def require_same_system(certified: System, model: System) -> None:
    if certified.ranges != model.ranges:
        raise ProofError(f"the ranges of the certificate, {certified.label}, are not those of {model.label}")
    if len(certified.corners) != len(model.corners):
        raise ProofError(
            f"the certificate has {len(certified.corners)} corners, where its model has {len(model.corners)}"
        )
    for ours, theirs in zip(certified.corners, model.corners, strict=True):
        if ours.fingerprint != theirs.fingerprint:
            raise ProofError(
                f"the certificate's coefficients are not those of {theirs.label}: "
                + describe_difference(ours, theirs)
            )
    stated, actual = certified.model_equilibrium, model.model_equilibrium
    if stated.shape != actual.shape:
        raise ProofError(
            f"the certificate's equilibrium is not that of {model.label}: it has {len(stated)} states"
        )
    if not np.array_equal(stated, actual):
        index, states = int(np.argmax(stated != actual)), model.model_states
        raise ProofError(
            f"the certificate's equilibrium is not that of {model.label}: it has {states[index]} = "
            f"{stated[index]}, and the model has {actual[index]}"
        )


def are_alike(stated: System, actual: System) -> bool:
    """Say whether two systems have the same shape, and the same norm but for rounding."""
    ours, theirs = (
        (each.ranges, len(each.corners), each.n, len(each.model_states), each.has_functions)
        for each in (stated, actual)
    )
    roots = np.sqrt(actual.energy.diagonal())
    return ours == theirs and bool(
        np.all(np.abs(stated.energy - actual.energy) <= FLOAT_ERROR * np.outer(roots, roots))
    )


def _have_near_rates(ours: System, theirs: System, states: Array) -> bool:
    moved = np.abs(theirs.A @ (ours.equilibrium - theirs.equilibrium))
    far = states if ours.has_functions else np.abs(states) + 2 * np.abs(ours.equilibrium)
    sizes = np.array([ours.term_sizes(x) for x in far])
    return bool(np.all(np.abs(ours.rhs(states) - theirs.rhs(states)) + moved <= FLOAT_ERROR * sizes))


def with_the_labels_of(certified: System, model: System) -> System:
    if isinstance(certified, Family):
        corners = list(map(with_the_labels_of, certified.corners, model.corners))
        return Family(corners, len(certified.members), certified.ranges)
    if leaf := model.reading.leaf:
        equilibrium = leaf.equilibrium.copy()
        equilibrium[list(leaf.kept)] = certified.equilibrium
        leaf = replace(leaf, equilibrium=equilibrium)
    limits = [replace(own, name=each.name) for own, each in zip(certified.limits, model.limits, strict=True)]
    renamed = certified.replace(states=model.states, name=model.name, parameters=model.parameters)
    return renamed.replace(reading=replace(model.reading, leaf=leaf), limits=limits)
