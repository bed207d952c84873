"""The corners of a model whose parameters are ranges."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping

import numpy as np

from roaflow.support.errors import InputError, TooLargeError
from roaflow.systems.family import MAX_RANGES, Family, Range
from roaflow.systems.polynomial_system import system_of
from roaflow.systems.polynomials import Polynomial
from roaflow.systems.system import System

_TOWARDS_ZERO = 2.0**-20  # so far that rounding in the other terms does not reach the limit's
_ROUNDING = 1e-13


def family_of(
    build: Callable[[dict[str, float]], System], ranges: Mapping[str, Range], powers: Mapping[str, int]
) -> Family:
    """The coefficients of what `build` returns are affine in each parameter to its power, 1 or -1.

    So is the right-hand side at any one point. If that is 0 at every corner, it is 0 throughout, and the
    equilibrium does not move.
    """
    if len(ranges) > MAX_RANGES:
        raise TooLargeError(f"{len(ranges)} parameters are ranges, and the limit is {MAX_RANGES}")
    for name, each in ranges.items():
        if powers[name] < 0 and each.low < 0 <= each.high:
            raise InputError(f"the range {name}={each} holds 0, and the model divides by {name}")
    unbounded = [name for name, each in ranges.items() if powers[name] < 0 and not each.low]
    ends = [
        (each.high, each.high * _TOWARDS_ZERO if name in unbounded else each.low)
        for name, each in ranges.items()
    ]
    built = {
        sides: build({name: pair[side] for name, pair, side in zip(ranges, ends, sides, strict=True)})
        for sides in itertools.product((0, 1), repeat=len(ranges))
    }
    _require_still(built, list(ranges))
    middle = {
        name: float(np.mean(np.power(pair, powers[name])) ** powers[name])
        for name, pair in zip(ranges, ends, strict=True)
    }
    _require_mean(build(middle), list(built.values()), list(ranges))
    members, limits = [], []
    for sides, system in built.items():
        if places := [place for place, name in enumerate(ranges) if sides[place] and name in unbounded]:
            limit = _limit(built, sides, places)
            limits.append(
                limit.replace(parameters=system.parameters | {list(ranges)[each]: 0.0 for each in places})
            )
        else:
            members.append(system)
    # A parameter may not enter a limit, and two may have no term in common.
    distinct = {
        each.fingerprint: each for each in reversed(limits) if any(len(row.keys) for row in each.field)
    }
    return Family(members + list(reversed(distinct.values())), len(members), ranges)


def _require_still(built: dict[tuple[int, ...], System], names: list[str]) -> None:
    for (sides, system), (place, name) in itertools.product(built.items(), enumerate(names)):
        other = built[(*sides[:place], 0, *sides[place + 1 :])]
        if system.states != other.states or not np.array_equal(system.energy, other.energy):
            raise InputError(f"{name} cannot be a range, as the norm or the states move with it")
        if other.norm(shift := system.equilibrium - other.equilibrium) > _ROUNDING * other.norm(
            other.equilibrium
        ):
            index = int(np.argmax(np.abs(shift) * np.sqrt(np.diag(other.energy))))
            raise InputError(
                f"{name} cannot be a range, as the equilibrium moves with it: {system.states[index]} goes "
                f"from {system.equilibrium[index]:.10g} to {other.equilibrium[index]:.10g}"
            )


def _require_mean(middle: System, corners: list[System], names: list[str]) -> None:
    """It establishes nothing, but catches most declarations that are false."""
    for state, own, *rows in zip(middle.states, middle.field, *(each.field for each in corners), strict=True):
        largest = max(np.abs(each.coefficients).max(initial=0) for each in rows)
        miss = own - Polynomial.total(middle.n, rows) * (1 / len(rows))
        if np.abs(miss.coefficients).max(initial=0) > 1e-9 * largest:
            raise InputError(
                f"the equation for {state} is not affine in {' and '.join(names)} as the model declares"
            )


def _limit(built: dict[tuple[int, ...], System], sides: tuple[int, ...], places: list[int]) -> System:
    """The terms that are divided by all the parameters in these places, at the size they have at the top."""
    if not places:
        return built[sides]
    low, high = (
        _limit(built, (*sides[: places[0]], side, *sides[places[0] + 1 :]), places[1:]) for side in (1, 0)
    )
    field = [(a - b) * (1 / (1 / _TOWARDS_ZERO - 1)) for a, b in zip(low.field, high.field, strict=True)]
    return system_of(field, **high.labels())
