"""`trap`: a ball in which solutions end."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from roaflow.analysis.certification import propose
from roaflow.analysis.trapping.region import Trap
from roaflow.checker.verdict import Verdict, verify
from roaflow.dynamics.wandering import runaway, solutions
from roaflow.io.loading import Source, load_forced
from roaflow.lmi.program import Backend
from roaflow.parts.candidate import Candidate
from roaflow.parts.composition import require_takes, resolve_method
from roaflow.parts.interfaces import Method
from roaflow.parts.registry import lookup
from roaflow.parts.run import Progress, Run
from roaflow.proof.provers import OwnEvidence
from roaflow.support.ending import How
from roaflow.support.errors import CertificateError, ProofError
from roaflow.support.formatting import describe_point
from roaflow.support.notebook import notebook_line
from roaflow.support.threads import single_blas_thread
from roaflow.systems.forced import ForcedSystem
from roaflow.systems.geometry import whitening

_SIMULATED = 3  # solutions
_OUTSIDE = 1.6  # times the bound, where they start


def trap(
    model: Source,
    /,
    method: str | Method = "trapping",
    *,
    parameters: dict[str, Any] | None = None,
    solver: str | Backend | None = None,
    progress: Progress | None = None,
    **others: Any,
) -> Trap:
    """Prove that solutions end in a ball. It takes the equations as given, and needs no equilibrium.

    `others` and `parameters` set the model's parameters, and may be ranges.
    """
    forced, chosen = load_forced(model, **(parameters or {}) | others), resolve_method(method)
    require_takes(chosen, forced)
    backend = lookup("backend", chosen.solver if solver is None else solver)
    backend.require_available()
    with single_blas_thread(), notebook_line(forced.name) as line:
        report = progress or line or (lambda *_: None)
        run = Run(forced, backend, progress=report)
        candidate, ending = propose(chosen, forced, run)
        if ending.how is How.INTERRUPTED:
            raise KeyboardInterrupt
        ending = ending.unless_broken(run.backend.fault)
        report("proving", None)
        verdict, rejection = _first_proved(forced, candidate, run) if candidate else (None, "")
        found = Trap(
            forced, verdict, "; ".join(filter(None, [ending.cause, rejection])), ending.how is How.BROKEN
        )
        report("simulating", None)
        found = _with_solutions(found) if verdict else _with_runaway(found)
    return dataclasses.replace(found, seconds=run.seconds)


def _first_proved(forced: ForcedSystem, candidate: Candidate, run: Run) -> tuple[Verdict | None, str]:
    rejection = "the method gave no certificate"
    for offer in OwnEvidence().certificates(
        forced, dataclasses.replace(candidate, is_global=True), run.backend
    ):
        try:
            return verify(offer, forced), ""
        except (ProofError, CertificateError) as error:
            rejection = f"the method's certificate was rejected: {error}"
    return None, rejection


def _with_solutions(found: Trap) -> Trap:
    """From just outside the ball, and within the radius."""
    forced, energy = found.system, found.system.unforced.energy
    distance = min(_OUTSIDE * (found.bound or 1.0), found.radius or np.inf)
    rays = np.random.default_rng(0).normal(size=(_SIMULATED, len(energy)))
    rays = rays / np.linalg.norm(rays, axis=1, keepdims=True) @ whitening(energy).T
    members = forced.members
    starts = distance * rays + found.centre - forced.origin
    paths = [
        each
        for corner in members
        for each in solutions(corner, starts[: max(_SIMULATED // len(members), 1)], distance)
    ]
    return dataclasses.replace(
        found, solutions=[each._replace(states=each.states + forced.origin) for each in paths]
    )


def _with_runaway(found: Trap) -> Trap:
    forced = found.system
    for corner in forced.members:
        if solution := runaway(corner):
            start, size = solution.states[0] + forced.origin, corner.unforced.norm(solution.states[-1])
            place = f" at {forced.unforced.describe_corner(corner.unforced)}" if forced.ranges else ""  # type: ignore[attr-defined]
            remark = (
                f"in a simulation{place}, the solution from {describe_point(start)} runs away, "
                f"to a norm of {size:.2g} by t = {solution.times[-1]:.4g}"
            )
            return dataclasses.replace(found, remark=f"{found.remark}; {remark}", runaway=start)
    return found
