"""Whether a certificate is about a given model: to the bit, or but for how its numbers were rounded."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from roaflow.checker.certificate import Certificate
from roaflow.checker.readback.samples import samples_of
from roaflow.support.errors import ProofError
from roaflow.systems.channel import ChannelFlow
from roaflow.systems.describing import describe_difference
from roaflow.systems.family import Family
from roaflow.systems.forced import Corner, ForcedSystem
from roaflow.systems.limits import Limit
from roaflow.systems.polynomials import Polynomial
from roaflow.systems.reading import THRESHOLD, Reading
from roaflow.systems.smooth import SmoothSystem
from roaflow.systems.system import Array, System
from roaflow.systems.totals import on_leaf

_FLOAT_ERROR = 2.0**-40  # of the terms, had they been expanded and shifted in floats


def posed_like(certificate: Certificate, model: Any) -> Any:
    """Return the model with the certificate's origin, its totals held, and its limits in the same order."""
    certified = certificate.system
    if isinstance(certified, ForcedSystem) and isinstance(model, System | ForcedSystem):
        model = ForcedSystem.of(model)
        is_elsewhere = certified.origin.shape == model.origin.shape and np.any(
            certified.origin != model.origin
        )
        return model.about(certified.origin) if is_elsewhere and model.can_move else model
    if certified.kind != model.kind:
        raise ProofError(f"the certificate is for {certified.kind}, and {model.label} is not one")
    if not isinstance(model, System):
        return model
    model = model if model.n == certified.n else on_leaf(model)
    if model.limits and leaves_out_limits(certificate):
        return model.replace(reading=model.reading.less_its_limits(THRESHOLD))
    return _with_the_limits_of(certified, model)


def leaves_out_limits(certificate: Certificate) -> bool:
    """Say whether it is a threshold's, with the note that its model's limits play no part."""
    (note,) = Reading().less_its_limits(THRESHOLD).notes
    return certificate.is_global and note in certificate.system.reading.notes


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
    return model.replace(reading=replace(model.reading, limits=tuple(limits)))


def _is_near(stated: Limit, limit: Limit, point: Array) -> bool:
    if stated.polynomial.n != limit.polynomial.n:
        return False
    ours, theirs = (each.polynomial.shifted(point - each.start) for each in (stated, limit))
    sizes = Polynomial(ours.n, stated.polynomial.keys, np.abs(stated.polynomial.coefficients)).shifted(
        np.abs(point)
    )
    gaps = ours - theirs
    allowed = _FLOAT_ERROR * (sizes.on(gaps.keys) + np.abs(theirs.coefficients).max())
    return bool(np.all(np.abs(gaps.coefficients) <= allowed))


def require_same(certified: Any, model: Any) -> None:
    """Raise `ProofError`, with the largest difference, unless every number is the same to the bit."""
    if isinstance(certified, ForcedSystem):
        _require_same_model(certified.unforced, model.unforced)
        if certified.fingerprint != model.fingerprint:
            raise ProofError(f"the certificate's constant terms are not those of {model.label}")
    elif isinstance(certified, System):
        _require_same_model(certified, model)
    else:
        for name in ("Re", "Lx", "Lz", "U"):
            if (stated := getattr(certified, name)) != (actual := getattr(model, name)):
                raise ProofError(f"the certificate has {name} = {stated}, and {model.label} has {actual}")


def _require_same_model(certified: System, model: System) -> None:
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


def could_be_rounding(certificate: Certificate, model: Any) -> bool:
    """Say whether floats could have made the certificate's numbers of the model's. Nothing rests on this."""
    certified, formulas = certificate.system, model.derivation and model.derivation.formulas
    for name, value in certified.parameters.items() if formulas else ():
        is_typed = not isinstance(formulas.definitions.get(name, ()), tuple | str)
        if is_typed and value != model.parameters.get(name, value):
            return False
    if isinstance(certified, ChannelFlow):
        ours, theirs = (
            np.array([each.Re, each.Lx, each.Lz, *np.pad(each.U, (0, 32 - len(each.U)))])
            for each in (certified, model)
        )
        sizes = np.r_[ours[:3], [np.abs(certified.U).max()] * 32]
        return bool(model.derivation and np.all(np.abs(ours - theirs) <= _FLOAT_ERROR * sizes))
    stated, actual = (
        each.unforced if isinstance(each, ForcedSystem) else each for each in (certified, model)
    )
    shapes = [
        (each.ranges, len(each.corners), each.n, len(each.model_states), each.degree == np.inf)
        for each in (stated, actual)
    ]
    if shapes[0] != shapes[1]:
        return False
    if not actual.derivation:  # then only its limits were read from text
        bare = [each.replace(reading=replace(each.reading, limits=())) for each in (stated, actual)]
        is_in_place = np.array_equal(stated.model_equilibrium, actual.model_equilibrium)
        return bool(actual.limits) and is_in_place and bare[0].fingerprint == bare[1].fingerprint
    roots = np.sqrt(actual.energy.diagonal())
    if np.any(np.abs(stated.energy - actual.energy) > _FLOAT_ERROR * np.outer(roots, roots)):
        return False
    states = samples_of(stated, certificate.claim).shells[0]
    moved = stated.model_equilibrium - actual.model_equilibrium
    if np.any(np.abs(moved) > 2.0**-10 * (np.abs(actual.model_equilibrium) + np.abs(states).max())):
        return False
    with np.errstate(all="ignore"):
        return all(_are_near(*pair, states) for pair in zip(certified.corners, model.corners, strict=True))


def _are_near(ours: Any, theirs: Any, states: Array) -> bool:
    if isinstance(ours, Corner):
        moved, sizes = 0.0, np.array([ours.unforced.term_sizes(x) + np.abs(ours.constant) for x in states])
    else:
        moved = np.abs(theirs.A @ (ours.equilibrium - theirs.equilibrium))
        far = states if isinstance(ours, SmoothSystem) else np.abs(states) + 2 * np.abs(ours.equilibrium)
        sizes = np.array([ours.term_sizes(x) for x in far])
    return bool(np.all(np.abs(ours.rhs(states) - theirs.rhs(states)) + moved <= _FLOAT_ERROR * sizes))


def differ_in_last_bits(certified: Any, model: Any) -> bool:
    """Say whether two polynomial systems have the same terms, with nearly the same coefficients."""
    stated, actual = (
        each.unforced if isinstance(each, ForcedSystem) else each for each in (certified, model)
    )
    return all(
        np.array_equal(ours.keys, theirs.keys)
        and np.allclose(ours.coefficients, theirs.coefficients, 2.0**-46, 0)
        for pair in zip(stated.corners, actual.corners, strict=True)
        for ours, theirs in zip(*(each.field for each in pair), strict=True)
    )


def with_the_labels_of(certified: Any, model: Any) -> Any:
    """Return the certificate's own numbers under the model's names and notes."""
    if isinstance(certified, ForcedSystem):
        constants = [each.constant for each in certified.corners]
        unforced = with_the_labels_of(certified.unforced, model.unforced)
        return ForcedSystem(unforced, constants if certified.ranges else constants[0])
    if isinstance(certified, Family):
        corners = list(map(with_the_labels_of, certified.corners, model.corners))
        return Family(corners, len(model.members), model.ranges)
    leaf = certified.reading.leaf and replace(
        certified.reading.leaf, states=model.model_states, description=model.reading.leaf.description
    )
    limits = tuple(
        replace(own, name=each.name) for own, each in zip(certified.limits, model.limits, strict=True)
    )
    renamed = certified.replace(states=model.states, name=model.name, parameters=model.parameters)
    return renamed.replace(reading=replace(model.reading, leaf=leaf, limits=limits))
