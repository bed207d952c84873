"""A run that begins from a certificate, and one that hands out certificates as it goes."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from roaflow.api.judging import Judgement, extent_of, judge, judgement_of
from roaflow.api.result import Result
from roaflow.api.verifying import Certificate, read_back, verify
from roaflow.core.model.subject import Subject
from roaflow.core.parts.candidate import Candidate
from roaflow.core.parts.registry import lookup
from roaflow.core.parts.run import Run
from roaflow.solvers.program import WatchedBackend
from roaflow.support.errors import InputError, ProofError
from roaflow.support.files import PathLike
from roaflow.support.pacing import Pacer

_FIRST_PAUSE = 5.0  # seconds


def checked_start(given: Any) -> Any:
    """Return the certificate of a result, or at a path, once it has passed the check."""
    if isinstance(given, Result) and given.certificate is None:
        raise InputError(f"the start has no certificate, as its status is {given.status}")
    try:
        return verify(getattr(given, "certificate", given)).certificate
    except ProofError as error:
        raise InputError(f"the start is no valid certificate: {error}") from None


class Start:
    """A checked `certificate` to go on from. `theorem` is what it proves of `system`, if it is about that."""

    def __init__(self, given: Certificate | Result | PathLike, system: Subject, goal: str) -> None:
        self._extent = functools.partial(extent_of, goal=goal)
        self.certificate = checked_start(given)
        if (kind := self.certificate.system.kind) != system.kind:
            raise InputError(f"the start is for {kind}, and {system.label} is not one")
        if (states := self.certificate.system.dimension) != system.dimension:
            raise InputError(f"the start is for {states} states, and {system.label} has {system.dimension}")
        self._system, self.theorem = system, None
        if self.certificate.system.fingerprint == system.fingerprint:
            self.theorem = verify(replace(self.certificate, system=system))

    @property
    def floor(self) -> float:
        return self._extent(self.theorem.certificate if self.theorem else None)

    def or_better(self, found: Judgement, run: Run) -> Judgement:
        """Return what the run `found`, unless the start proves more of this system."""
        unused = "" if run.took_start else "the method did not go on from the start"
        if self._extent(found.certificate) < self._extent(self.certificate):
            own = judgement_of(self.theorem) if self.theorem else self._tried_here(run.backend)
            if self._extent(own.certificate) > self._extent(found.certificate):
                reason = (
                    f"the start stands, as the run proved less{f' ({found.message})' * bool(found.message)}"
                )
                found = own._replace(
                    message="; ".join(filter(None, [reason, own.message])), fault=found.fault
                )
        return found._replace(message="; ".join(filter(None, [unused, found.message])))

    def _tried_here(self, backend: WatchedBackend) -> Judgement:
        """Its ``V`` may serve a system that is not its own."""
        start = self.certificate
        return judge(self._system, Candidate(start.V, start.is_global), backend)


class Interim:
    """Proves the run's best candidate now and then, and hands `on_proof` each that passes the `floor`."""

    def __init__(
        self, system: Subject, run: Run, on_proof: Callable[[Certificate], None], floor: float, goal: str
    ) -> None:
        self._system, self._run, self._on_proof, self._floor = system, run, on_proof, floor
        self._pacer, self._tried, self._goal = Pacer(_FIRST_PAUSE), floor, goal

    def __call__(self) -> None:
        if self._pacer.is_due and self._run.extent > self._tried:
            with self._pacer.checking():
                self._prove(self._run)

    def _prove(self, run: Run) -> None:
        self._tried = run.extent
        best, quick = run.best(), [lookup("prover", each) for each in ("own-evidence", "limits")]
        certificate = (  # a solver would only tighten the peak of the method's own witness
            judge(self._system, best, None, quick).certificate  # type: ignore[arg-type]
            or judge(self._system, best, run.backend).certificate
        )
        if certificate and (extent := extent_of(certificate, self._goal)) > self._floor:
            self._floor = extent
            read_back(certificate, self._system)
            self._on_proof(certificate)
