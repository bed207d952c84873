"""A run that begins from a certificate, and one that hands out certificates as it goes."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from roaflow.analysis.judging import Judgement, judge, judgement_of
from roaflow.analysis.result import Result
from roaflow.checker.certificate import Certificate
from roaflow.checker.verdict import verify
from roaflow.lmi.program import WatchedBackend
from roaflow.parts.candidate import Candidate
from roaflow.parts.run import Run
from roaflow.squares.draft import PolynomialDraft
from roaflow.support.errors import CertificateError, InputError, ProofError
from roaflow.systems.system import System

_FIRST_PAUSE = 5.0  # seconds
_PAUSE_PER_CHECK = 10  # so that checks take about a tenth of the time at most


class Start:
    """A checked `certificate` to go on from. `verdict` is what it proves of `system`, if it is about that."""

    def __init__(self, given: Any, system: System) -> None:
        if isinstance(given, Result) and given.certificate is None:
            raise InputError(f"the start has no certificate, as its status is {given.status}")
        try:
            self.certificate = verify(getattr(given, "certificate", given)).certificate
        except ProofError as error:
            raise InputError(f"the start is no valid certificate: {error}") from None
        if self.certificate.system.n != system.n:
            raise InputError(
                f"the start is for {self.certificate.system.n} states, and {system.label} has {system.n}"
            )
        self._system, self.verdict = system, None
        if self.certificate.system.fingerprint == system.fingerprint:
            self.verdict = verify(replace(self.certificate, system=system))

    @property
    def floor(self) -> float:
        return _size(self.verdict.certificate if self.verdict else None)

    def or_better(self, found: Judgement, run: Run) -> Judgement:
        """What the run `found`, unless the start proves more of this system."""
        unused = "" if run.took_start else "the method did not go on from the start"
        if _size(found.certificate) < _size(self.certificate):
            own = judgement_of(self.verdict) if self.verdict else self._tried_here(run.backend)
            if _size(own.certificate) > _size(found.certificate):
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


def _size(certificate: Certificate | None) -> float:
    return 0.0 if certificate is None else certificate.radius or float("inf")


class Interim:
    """Proves the run's best candidate now and then, and hands `on_proof` each that passes the `floor`."""

    def __init__(
        self, system: System, run: Run, on_proof: Callable[[Certificate], None], floor: float
    ) -> None:
        self._system, self._run, self._on_proof, self._floor = system, run, on_proof, floor
        self._due, self._tried = _FIRST_PAUSE, floor

    def __call__(self) -> None:
        run, began = self._run, self._run.seconds
        if began < self._due or run.radius <= self._tried:
            return
        self._tried = run.radius
        with contextlib.suppress(ProofError, CertificateError):  # the last word is the final judgement's
            certificate = self._proved(run.best())
            if certificate and _size(certificate) > self._floor:
                self._floor = _size(certificate)
                self._on_proof(certificate)
        self._due = run.seconds + _PAUSE_PER_CHECK * (run.seconds - began)

    def _proved(self, best: Candidate) -> Certificate | None:
        if isinstance(best.evidence, PolynomialDraft) and (quick := best.evidence.certificate(None)):
            return verify(quick, self._system).certificate
        return judge(self._system, best, self._run.backend).certificate
