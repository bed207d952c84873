"""The corners of a model whose parameters are ranges.

The coefficients are affine in each parameter to its power, 1 or -1. Where that power has no bound in the
range, the far corner is a limit: the terms that it multiplies, alone.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from roaflow.io.equations.equilibrium import unsettled
from roaflow.io.equations.powers import MovingTerms, WrittenModel
from roaflow.parts.interfaces import Model
from roaflow.support.errors import InputError, TooLargeError
from roaflow.systems.family import MAX_RANGES, Family, Range
from roaflow.systems.forced import Corner, ForcedSystem
from roaflow.systems.polynomial_system import system_of
from roaflow.systems.polynomials import Polynomial
from roaflow.systems.system import System, finite_only

Sides = tuple[int, ...]  # for each range, 0 at its anchor and 1 at its other end
Field = Sequence[Polynomial]

_NEAR = 20  # doublings of a power, on the way to its limit
_FAR = (960, 480, 240)  # nearly to the end of float64, or else as far as the model can be built
_SAME_STATE = 1e-13  # of its own size
_SAME_COEFFICIENT = 2.0**-48


def family_of(
    model: Model,
    build: Callable[[dict[str, float]], System],
    ranges: Mapping[str, Range],
    held: dict[str, float],
) -> Family:
    """`build` takes a value for each range, and `held` has those of the other parameters that were given."""
    anchors = _anchors(ranges)
    anchored = finite_only(build(anchors), "a range of a parameter")  # which words any plain fault
    box = _Box(build, ranges, model.powers_of(list(ranges), held | anchors))
    if anchored.degree == math.inf:
        return box.smooth_family(anchored, is_declared=not isinstance(model, WrittenModel))
    near = box.builds(_NEAR)
    if isinstance(model, WrittenModel):
        moving = model.moving_terms(list(ranges), held | anchors)
        limits = box.written_limits(moving, near[(0,) * len(ranges)])
    else:
        box.require_mean(near)
        limits = box.sampled_limits()
    members = [system for sides, system in near.items() if sides not in limits]
    corners = [
        box.limit_corner(sides, _last_bits_from(box.difference(near, sides, _NEAR), field), near)
        for sides, field in limits.items()
        if any(len(row.keys) for row in field)  # a parameter may not enter, and two may share no term
    ]
    distinct = {each.fingerprint: each for each in reversed(corners)}
    family = Family(members + list(reversed(distinct.values())), len(members), ranges)
    if isinstance(model, WrittenModel):
        return family
    return family.replace(reading=replace(family.reading, declared=box.describe_powers()))


def forced_family_of(
    model: WrittenModel,
    build: Callable[[dict[str, float]], ForcedSystem],
    ranges: Mapping[str, Range],
    held: dict[str, float],
) -> ForcedSystem:
    """Each corner keeps its constant. So a file's equilibrium may move, or be missing."""
    anchors, constants = _anchors(ranges), {}

    def unforced(values: dict[str, float]) -> System:
        ((system, constants[system]),) = build(values).corners
        return system

    unforced(anchors)  # which words any plain fault of the model
    box = _Box(unforced, ranges, model.powers_of(list(ranges), held | anchors))
    near, moving = box.builds(_NEAR), model.moving_terms(list(ranges), held | anchors)
    solved = {
        key: each if moving.mass is None else each.over(moving.mass)
        for key, each in moving.by_product.items()
    }
    limits = box.limits_of(
        {
            key: [*map(Polynomial.__add__, each.less_the_constant().field, each.constant)]
            for key, each in solved.items()
        }
    )
    corners = [Corner(system, constants[system]) for sides, system in near.items() if sides not in limits]
    members = len(corners)
    for sides, field in limits.items():
        if any(len(row.keys) for row in field):
            origin = np.zeros(len(field))
            system = box.limit_corner(sides, [row.part(1) for row in field], near)
            corners.append(Corner(system, np.array([row(origin) for row in field])))
    return ForcedSystem(
        Family([each.unforced for each in corners], members, ranges), [each.constant for each in corners]
    )


def _anchors(ranges: Mapping[str, Range]) -> dict[str, float]:
    if len(ranges) > MAX_RANGES:
        raise TooLargeError(f"{len(ranges)} parameters are ranges, and the limit is {MAX_RANGES}")
    return {name: each.anchor for name, each in ranges.items()}


class _Box:
    def __init__(
        self,
        build: Callable[[dict[str, float]], System],
        ranges: Mapping[str, Range],
        powers: Mapping[str, int],
    ) -> None:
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
        """The system at each corner, or so far towards it. Each must have the same norm and equilibrium."""
        built = {sides: self._build(self._values(sides, doublings)) for sides in self._corners}
        for (sides, system), (place, name) in itertools.product(built.items(), enumerate(self._names)):
            _require_still(name, system, built[_at_anchor(sides, place)])
        return built

    def smooth_family(self, anchored: Any, is_declared: bool) -> Family:
        """With functions of the states. The checker itself finds each corner at rest at the equilibrium."""
        if self._endless or is_declared:
            need = "two ends" if self._endless else "a model file"
            raise InputError(
                f"with functions of the states, a range of {' or '.join(self._names)} needs {need}"
            )
        corners: list[Any] = [
            each.replace(equilibrium=anchored.equilibrium) for each in self.builds(0).values()
        ]
        return Family(corners, len(corners), self._ranges)

    def written_limits(self, moving: MovingTerms, anchored: System) -> dict[Sides, Field]:
        """The equilibrium stays only if the terms of each product vanish there, in every equation."""
        point, fields = anchored.equilibrium, {}
        for product, equations in moving.by_product.items():
            for state in np.flatnonzero(unsettled(equations.less_the_constant(), equations.constant, point)):
                names = " and ".join(itertools.compress(self._names, product))
                raise InputError(
                    f"{names} cannot be a range, as the equilibrium moves with it: the terms of "
                    f"{anchored.states[state]}' that hold {names} are not 0 there"
                )
            if self._endless:
                solved = equations if moving.mass is None else equations.over(moving.mass)
                fields[product] = solved.less_the_constant().about(point).field
        return self.limits_of(fields)

    def limits_of(self, fields: Mapping[Sides, Field]) -> dict[Sides, Field]:
        """From the terms that each product of the parameters multiplies."""

        def limit(sides: Sides, places: list[int]) -> Field:
            values = list(
                self._values(tuple(side * (i not in places) for i, side in enumerate(sides)), 0).values()
            )
            products = [each for each in fields if all(each[place] for place in places)]
            weights = [math.prod(map(pow, values, each)) for each in products]
            return [
                Polynomial.combination(weights, rows) for rows in zip(*map(fields.get, products), strict=True)
            ]

        return {sides: limit(sides, places) for sides in self._corners if (places := self._at_limits(sides))}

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

    def limit_corner(self, sides: Sides, field: Field, built: Mapping[Sides, System]) -> System:
        values = built[sides].parameters
        for place in self._at_limits(sides):
            name, sides = self._names[place], _at_anchor(sides, place)
            del values[name]
            values |= {name: 0.0} if self._powers[name] < 0 else {}
        return system_of(field, **built[sides].labels() | {"parameters": values})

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
                f"from {here:.15g} to {there:.15g}"
            )


def _last_bits_from(rough: Field, limit: Field) -> Field:
    """Stored certificates hold the `rough` difference. It stays where it is right, so that they match."""
    merged = []
    for old, row in zip(rough, limit, strict=True):
        stored, exact = old.on(row.keys), row.coefficients
        is_right = np.abs(stored - exact) <= _SAME_COEFFICIENT * np.abs(exact)
        merged.append(Polynomial(row.n, row.keys, np.where(is_right, stored, exact)))
    return merged
