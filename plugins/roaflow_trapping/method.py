"""The method `trapping`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from roaflow import Candidate, ForcedSystem, Method, NoCandidate, Run
from roaflow.core.check.proof import Proof
from roaflow.core.parts.candidate import Evidence
from roaflow.ode.read.as_typed import holds_as_typed
from roaflow.support.formatting import describe_state
from roaflow_trapping.centring import Centring
from roaflow_trapping.drained import drained_offers
from roaflow_trapping.forms import FormSpan, conserved_families, free_families
from roaflow_trapping.offers import lossless_offers, shell_offers
from roaflow_trapping.quadratic import Quadratic

_AT_ORIGIN = 1e-6  # of the state at which φ rivals the linear part
_NO_SHELL = "a shift damps every direction, but φ is so far from lossless that V falls on no shell about it"


@dataclass(frozen=True, eq=False)
class _Offers(Evidence):
    offers: list[Proof]

    def certificates(self, claimed: float, solve: Any) -> Iterable[Proof]:
        return self.offers


class Trapping(Method):
    """For the command trap: a centre, and the least ball about it in which solutions end."""

    name = "trapping"
    subjects = (ForcedSystem,)
    takes_ranges = True
    max_degree = 7

    def propose(self, system: ForcedSystem, run: Run) -> Candidate:
        with np.errstate(all="ignore"):
            if system.degree <= 2:
                offers = _QuadraticSearch(system, run).offers()
            elif not (offers := list(drained_offers(system, run))):
                raise NoCandidate(
                    "no quadratic form was found that the highest terms drain, in every direction"
                )
        return Candidate(offers[0].P, offers[0].radius is None, evidence=_Offers(offers))


class _QuadraticSearch:
    """A form that φ conserves holds every solution. Only if none serves is a shell sought."""

    def __init__(self, forced: ForcedSystem, run: Run) -> None:
        self._forced, self._run = forced, run
        self._corners = [Quadratic(*each) for each in forced.corners]

    def offers(self) -> list[Proof]:
        systems, obstacles = [each.system for each in self._corners], []
        for families, is_lossless in ((conserved_families, True), (free_families, False)):
            self._run.stage = "a conserved form" if is_lossless else "a form that is nearly conserved"
            for forms in families(systems):
                try:
                    if found := list(filter(holds_as_typed, self._offers_of(forms, is_lossless))):
                        return found
                except NoCandidate as obstacle:
                    obstacles.append(str(obstacle))
                except np.linalg.LinAlgError:
                    continue
        raise NoCandidate(next(iter(obstacles), "the search broke down in floating point"))

    def _offers_of(self, forms: FormSpan, is_lossless: bool) -> Iterator[Proof]:
        centring = Centring(self._corners, forms, self._run)
        offers = lossless_offers if is_lossless else shell_offers
        is_at_rest = not any(each.constant.any() for each in self._corners)
        if not (is_lossless and is_at_rest and centring.is_damped()):
            centring.settle()
            if not centring.damp():
                raise NoCandidate(self._undamped(centring))
            if not centring.shrink(is_lossless):
                raise NoCandidate(_NO_SHELL)
        if (
            is_at_rest
            and centring.m @ centring.P @ centring.m < (_AT_ORIGIN * centring.natural_length()) ** 2
        ):
            centring.m = 0 * centring.m  # solutions tend to the origin itself
        return offers(self._forced, centring)

    def _undamped(self, centring: Centring) -> str:
        trial = min(centring.trials(), key=lambda each: each.rates[0] / (each.speed or 1))
        way = np.round(trial.axes[:, 0] / trial.axes[np.abs(trial.axes[:, 0]).argmax(), 0], 3)
        name = describe_state(way, self._forced.unforced.states, 3)
        return (
            f"no shift was found that damps the direction {name} along with the others; "
            f"at best, the energy there changes at the rate {-trial.rates[0] + 0.0:+.3g}"
        )
