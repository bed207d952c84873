"""The corners of a model whose parameters are ranges.

The coefficients are affine in each parameter to its power, 1 or -1. Where that power has no bound in the
range, the far corner is a limit: the terms that it multiplies, alone.
"""

import contextlib
import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from roaflow.arithmetic.polynomials import Polynomial
from roaflow.arithmetic.rationals import ONE, decimal, floats
from roaflow.core.model.ranges import Range
from roaflow.core.parts.interfaces import Model
from roaflow.core.read import terms as algebra
from roaflow.core.read.building import anchors_of
from roaflow.ode.model.derivation import Blend, Derivation
from roaflow.ode.model.family import Family
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.model.polynomial_system import system_of
from roaflow.ode.model.system import System
from roaflow.ode.read.equations.powers import WrittenModel
from roaflow.ode.read.equations.unexpanded import TRY_TRAP
from roaflow.ode.read.exact.equations import ExactEquations
from roaflow.ode.read.exact.rounding import forced_from, system_from
from roaflow.support.errors import InputError

Sides = tuple[int, ...]  # for each range, 0 at its anchor and 1 at its other end
Field = Sequence[Polynomial]

_NEAR = 20  # doublings of a power, on the way to its limit
_FAR = (960, 480, 240)  # nearly to the end of float64, or else as far as the model can be built
_FOUND = 2.0**-86  # of its own size, to which an equilibrium of a file is found
_SAME_STATE = 1e-13  # of its own size
_SAME_COEFFICIENT = 2.0**-48
_SAMPLES = 32  # of a Python model's parameters, inside the ranges


def family_of(
    model: Model,
    build: Callable[[dict[str, float]], System],
    ranges: Mapping[str, Range],
    held: dict[str, float],
    anchored: System,
) -> Family:
    """`build` takes a value for each range, and gave `anchored` at their anchors.

    `held` has the values of the other parameters that were given.
    """
    box = _Box(model, build, ranges, held)
    if anchored.has_functions:
        return box.family(box.smooth_corners(anchored), {})
    near = box.builds(_NEAR)
    if isinstance(model, WrittenModel):
        box.require_at_rest(near)
        return box.family(near, box.exact_limits(near, system_from))
    box.require_mean(near)
    limits = {
        sides: system_of(
            _last_bits_from(box.difference(near, sides, _NEAR), field), **box.limit_labels(sides, near)
        )
        for sides, field in box.sampled_limits().items()
        if any(len(row.keys) for row in field)  # a parameter may not enter, and two may share no term
    }
    family = box.family(near, limits)
    return family.replace(reading=replace(family.reading, declared=box.describe_powers()))


def forced_family_of(
    model: WrittenModel,
    build: Callable[[dict[str, float]], ForcedSystem],
    ranges: Mapping[str, Range],
    held: dict[str, float],
) -> ForcedSystem:
    """Each corner keeps its constant. So a file's equilibrium may move, or be missing."""

    def about_zero(derivation: Derivation, **labels: Any) -> System:
        return forced_from(derivation, labels["equilibrium"], **labels)[0]

    build(anchors_of(ranges))  # which words any plain fault of the model
    box = _Box(model, lambda values: build(values).unforced, ranges, held)
    near = box.builds(_NEAR)
    family = box.family(near, box.exact_limits(near, about_zero), keeps_repeats=True)
    return ForcedSystem(family, [each.derivation.exact.constant for each in family.corners])  # type: ignore[union-attr]


class _Box:
    def __init__(
        self,
        model: Model,
        build: Callable[[dict[str, float]], System],
        ranges: Mapping[str, Range],
        held: dict[str, float],
    ) -> None:
        self._model, self._held = model, held
        powers = model.powers_of(list(ranges), held | anchors_of(ranges))
        for name, each in ranges.items():
            if powers[name] < 0 and each.low < 0 <= each.high:
                raise InputError(f"the range {name}={each} holds 0, and the model divides by {name}")
            if powers[name] < 0 and each.high == math.inf:
                raise InputError(f"the range {name}={each} needs a high end, as the model divides by {name}")
        self._build, self._ranges, self._powers, self._names = build, ranges, powers, list(ranges)
        self._endless = [
            name
            for name, each in ranges.items()
            if each.high == math.inf or (powers[name] < 0 and not each.low)
        ]
        self._corners = list(itertools.product((0, 1), repeat=len(ranges)))

    def describe_powers(self) -> str:
        return " and ".join(name if power > 0 else f"1/{name}" for name, power in self._powers.items())

    def _values(self, sides: Sides, doublings: int) -> dict[str, float]:
        def far_end(name: str, whole: Range) -> float:
            return (
                whole.anchor * 2.0 ** (doublings * self._powers[name]) if name in self._endless else whole.low
            )

        pairs = zip(self._ranges.items(), sides, strict=True)
        return {name: far_end(name, whole) if side else whole.anchor for (name, whole), side in pairs}

    def _at_limits(self, sides: Sides) -> list[int]:
        return [place for place, name in enumerate(self._names) if sides[place] and name in self._endless]

    def builds(self, doublings: int) -> dict[Sides, System]:
        """Return the system at each corner, or so far towards it.

        Each must have the same norm and equilibrium.
        """
        built = {sides: self._build(self._values(sides, doublings)) for sides in self._corners}
        for (sides, system), (place, name) in itertools.product(built.items(), enumerate(self._names)):
            _require_still(name, system, built[_at_anchor(sides, place)])
        return built

    def family(
        self, near: Mapping[Sides, System], limits: Mapping[Sides, System], keeps_repeats: bool = False
    ) -> Family:
        """Join the members among the `near` systems to the `limits`, with how they stand for the ranges."""
        members = {sides: system for sides, system in near.items() if not self._at_limits(sides)}
        corners, places, seen = (
            list(members.values()),
            dict(zip(members, itertools.count())),
            dict[Any, int](),
        )
        for sides, system in limits.items():
            places[sides] = seen.setdefault(sides if keeps_repeats else system.fingerprint, len(corners))
            corners += [system] * (places[sides] == len(corners))
        if isinstance(self._model, WrittenModel):
            blend = Blend(
                self._ranges, self._powers, self._endless, list(map(places.get, self._corners)), self._held
            )
            corners = [
                each.derived(each.derivation and replace(each.derivation, blend=blend)) for each in corners
            ]
        family = Family(corners, len(members), self._ranges)
        if not (moving := self._moving()):
            return family
        # One that is equal at every corner may still differ between them, so no label may give it a value.
        unstated = moving & family.parameters.keys()
        corners = [
            each.replace(
                parameters={name: value for name, value in each.parameters.items() if name not in unstated},
                reading=replace(each.reading, moving=tuple(sorted(moving))),
            )
            for each in corners
        ]
        return Family(corners, len(members), self._ranges)

    def _moving(self) -> set[str]:
        """Return the parameters that are defined by the ranges. A Python model can only be tried out."""
        model, anchors = self._model, self._held | anchors_of(self._ranges)
        if isinstance(model, WrittenModel):
            return model.moving_with(self._names, anchors) - {*self._names}
        first, last = (np.array([*self._values(self._corners[each], 2).values()]) for each in (0, -1))
        shares = np.random.default_rng(0).uniform(size=(_SAMPLES, len(first)))
        anchored, moving = model.resolve(anchors), set[str]()
        for values in [*(first + shares * (last - first)), first * math.nan]:
            with contextlib.suppress(ValueError, ArithmeticError):
                resolved = model.resolve(self._held | dict(zip(self._names, values.tolist(), strict=True)))
                moving |= {name for name, value in anchored.items() if resolved.get(name) != value}
        return moving - {*self._names}

    def smooth_corners(self, anchored: System) -> dict[Sides, System]:
        """Round each corner of equations with functions, about the same equilibrium."""
        if self._endless or not isinstance(self._model, WrittenModel):
            need = "two ends" if self._endless else "a model file"
            raise InputError(
                f"with functions of the states, a range of {' or '.join(self._names)} needs {need}"
            )
        built: dict[Sides, Any] = self.builds(0)
        self.require_at_rest(built)
        is_centred = any(each.written.start.any() for each in built.values())
        about = cast(Derivation, anchored.derivation)
        place = {"point": about.point, "doubt": about.doubt}
        return {
            sides: system_from(replace(each.derivation, **place), is_centred=is_centred, **each.labels())
            for sides, each in built.items()
        }

    def _exact_difference(
        self, built: Mapping[Sides, Any], sides: Sides, places: list[int]
    ) -> ExactEquations:
        """Return the terms that all the parameters at these `places` multiply, as they are at the anchors."""
        if not places:
            return built[sides].derivation.exact
        name = self._names[places[0]]
        far, anchored = (
            self._exact_difference(built, each, places[1:]) for each in (sides, _at_anchor(sides, places[0]))
        )
        factor = ONE
        if name in self._endless:
            ratio = decimal(self._values(sides, _NEAR)[name]) / decimal(self._ranges[name].anchor)
            factor /= ratio ** self._powers[name] - 1
        pairs = zip(far.rows, anchored.rows, strict=True)
        return ExactEquations(
            [algebra.nonzero(algebra.combination((factor, -factor), each)) for each in pairs]
        )

    def require_at_rest(self, built: Mapping[Sides, Any]) -> None:
        """The equilibrium stays only if what each corner adds to the equations is 0 there, to 26 digits."""
        anchored = built[self._corners[0]]
        point, doubt = anchored.derivation.point, anchored.derivation.doubts
        doubt, rest = doubt + _FOUND * np.abs(anchored.equilibrium), anchored.derivation.exact.at(point)
        for sides, corner in built.items():
            added = floats(map(operator.sub, corner.derivation.exact.at(point), rest))
            moves = np.abs(added) > np.abs(corner.A - anchored.A) @ doubt
            for state in itertools.compress(anchored.states, moves):
                names = " and ".join(itertools.compress(self._names, sides))
                raise InputError(
                    f"{names} cannot be a range, as the equilibrium moves with it: the terms of "
                    f"{state}' that hold {names} are not 0 there; {TRY_TRAP}"
                )

    def exact_limits(
        self, built: Mapping[Sides, Any], rounding: Callable[..., System]
    ) -> dict[Sides, System]:
        """Return each limit that has terms. A parameter may not enter, and two may share no term."""
        anchored, limits = built[self._corners[0]].derivation, {}
        for sides in filter(self._at_limits, self._corners):
            exact = self._exact_difference(built, sides, self._at_limits(sides))
            if any(exact.rows):
                limits[sides] = rounding(
                    replace(anchored, exact=exact, formulas=None), **self.limit_labels(sides, built)
                )
        return limits

    def sampled_limits(self) -> dict[Sides, Field]:
        """With no expressions to read, go so far towards each limit that no term can hide behind another."""
        if not self._endless:
            return {}
        for doublings in (each // len(self._endless) for each in _FAR):
            with contextlib.suppress(InputError, ArithmeticError), np.errstate(all="ignore"):
                far = self.builds(doublings)
                return {each: self.difference(far, each, doublings) for each in far if self._at_limits(each)}
        raise InputError(
            f"the model cannot be built, with the same equilibrium, near the open end of the range of "
            f"{' or '.join(self._endless)}, so its limit there is not known; give the range two ends"
        )

    def difference(self, built: Mapping[Sides, System], sides: Sides, doublings: int) -> Field:
        """The limit's terms, at the size they have at the anchors, but for any that rounding hides."""

        def along(sides: Sides, places: list[int]) -> Field:
            if not places:
                return built[sides].field
            far, anchored = (along(each, places[1:]) for each in (sides, _at_anchor(sides, places[0])))
            return [(a - b) * (1 / (2.0**doublings - 1)) for a, b in zip(far, anchored, strict=True)]

        return along(sides, self._at_limits(sides))

    def limit_labels(self, sides: Sides, built: Mapping[Sides, System]) -> dict[str, Any]:
        values = built[sides].parameters
        for place in self._at_limits(sides):
            name, sides = self._names[place], _at_anchor(sides, place)
            del values[name]
            values |= {name: 0.0} if self._powers[name] < 0 else {}
        return built[sides].labels() | {"parameters": values}

    def require_mean(self, built: Mapping[Sides, System]) -> None:
        """It establishes nothing, but catches most declarations that are false."""
        first, last = (self._values(each, _NEAR) for each in (self._corners[0], self._corners[-1]))
        middle = self._build(
            {
                name: ((first[name] ** power + last[name] ** power) / 2) ** power
                for name, power in self._powers.items()
            }
        )
        for name in self._names:
            _require_still(name, middle, built[self._corners[0]])
        # A shift to the equilibrium leaves noise in each coefficient, of the size of the terms there.
        point = np.abs(middle.equilibrium)
        noise = _SAME_STATE * np.max([each.term_sizes(point) for each in built.values()], axis=0)
        fields = (each.field for each in built.values())
        for state, floor, own, *rows in zip(middle.states, noise, middle.field, *fields, strict=True):
            miss = own - Polynomial.total(middle.n, rows) * (1 / len(rows))
            errors = np.abs(miss.coefficients)
            is_real = errors > 1e-9 * np.abs([each.on(miss.keys) for each in rows]).max(axis=0)
            terms = errors[is_real] * np.prod(point ** miss.exponents[is_real], axis=1)
            if np.any((terms == 0) | (terms > floor)):
                raise InputError(
                    f"the equation for {state} is not affine in {self.describe_powers()} "
                    "as the model declares"
                )


def _at_anchor(sides: Sides, place: int) -> Sides:
    return (*sides[:place], 0, *sides[place + 1 :])


def _require_still(name: str, system: System, other: System) -> None:
    """Each state is compared with its own size, as any other may be in other units."""
    if system.states != other.states or not np.array_equal(system.energy, other.energy):
        raise InputError(f"{name} cannot be a range, as the norm or the states move with it")
    for state, here, there in zip(system.states, system.equilibrium, other.equilibrium, strict=True):
        if abs(here - there) > _SAME_STATE * abs(there):
            raise InputError(
                f"{name} cannot be a range, as the equilibrium moves with it: {state} goes "
                f"from {here:.15g} to {there:.15g}; {TRY_TRAP}"
            )


def _last_bits_from(rough: Field, limit: Field) -> Field:
    """Stored certificates hold the `rough` difference. It stays where it is right, so that they match."""
    merged = []
    for old, row in zip(rough, limit, strict=True):
        stored, exact = old.on(row.keys), row.coefficients
        is_right = np.abs(stored - exact) <= _SAME_COEFFICIENT * np.abs(exact)
        merged.append(Polynomial(row.n, row.keys, np.where(is_right, stored, exact)))
    return merged
