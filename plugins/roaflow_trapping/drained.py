"""A ball for a system of degree 3 or more, whose highest terms drain a quadratic form.

Write ``U = V - inner²``. For a fixed rate, one SDP asks that ``-dU/dt - rate · U`` be a sum of squares,
and that the ball about ``U ≤ 0`` be least. A line search finds the rate.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from roaflow import Array, ForcedSystem, Polynomial, Run
from roaflow.arithmetic.matrices import rational
from roaflow.arithmetic.polynomials import monomials
from roaflow.arithmetic.squares import Block
from roaflow.core.check.proof import Proof
from roaflow.ode.check.algebra import Frame
from roaflow.ode.check.trapping.decrease import DrainedDecrease
from roaflow.ode.prove.balancing import polynomial_units
from roaflow.solvers.squares.program import SosProgram
from roaflow.solvers.squares.reduction import exact_mixture, reduced
from roaflow.solvers.squares.sizes import require_memory
from roaflow_trapping.offers import certificate_of
from roaflow_trapping.settings import SETTINGS

_NO_BALL = 1e3  # the log of the bound, where a rate gives none


class _Found(NamedTuple):
    bound: float
    certificate: Proof


def drained_offers(forced: ForcedSystem, run: Run) -> Iterator[Proof]:
    """The second pass takes its units from the ball of the first."""
    system, corner = forced.unforced, forced.corners[0]
    require_memory([0] * system.n, (system.degree + 1) // 2, f"a trapping region in {system.n} states")
    field = [each + float(c) for each, c in zip(corner.unforced.field, corner.constant, strict=True)]
    middle = _middle(field)
    units = polynomial_units([each.shifted(middle) for each in field])
    origin = forced.origin + np.round(middle / units * 256) / 256 * units
    found = _Search(forced, origin, units, run).best()
    if found:
        proof = found[0].certificate
        widths = proof.witness.inner * np.sqrt(np.linalg.inv(proof.P).diagonal())  # type: ignore[attr-defined]
        reach = np.abs(np.array(proof.claim.centre) - origin) + widths  # type: ignore[union-attr]
        if np.abs(np.log2(reach / units)).max() > 2:
            found += _Search(forced, origin, 2 ** np.round(np.log2(reach)), run).best()
    return (each.certificate for each in sorted(found, key=lambda each: each.bound))


def _middle(field: list[Polynomial]) -> Array:
    """The shift that leaves least of the terms one degree below the highest."""
    degree, n = max(each.degree for each in field), len(field)
    units, keys = polynomial_units(field), monomials(n, degree - 1, degree - 1)
    scaled = [
        each.in_coordinates(np.diag(units)) * (1 / unit) for each, unit in zip(field, units, strict=True)
    ]
    effects = [np.concatenate([each.derivative(i).on(keys) for each in scaled]) for i in range(n)]
    return (
        -units * np.linalg.lstsq(np.transpose(effects), np.concatenate([each.on(keys) for each in scaled]))[0]
    )


class _Search:
    """In the variables ``y``, where the model's state is ``origin + units · y``."""

    def __init__(self, forced: ForcedSystem, origin: Array, units: Array, run: Run) -> None:
        self._forced, self._origin, self._units, self._run = forced, origin, units, run
        self._n, self._found = len(units), list[_Found]()
        frame = Frame(np.diag(units), (rational(origin[None]) - rational(forced.origin[None])).entries())
        self._keys = monomials(self._n, 0, 2)
        images = [[frame.exact(Polynomial.of(self._n, key, 1.0)) for key in self._keys]]
        for system, constant in forced.corners:
            field = [
                a + b
                for a, b in zip(frame.of_x(system.field), rational(constant[None]).entries(), strict=True)
            ]
            velocity = frame.in_frame(field)
            images.append(
                [-sum(U.derivative(i) * each for i, each in enumerate(velocity)) for U in images[0]]
            )
        self._reduction = reduced(images, self._n, lowest=0)
        metric = forced.unforced.energy * np.outer(units, units)
        self._norm = Polynomial.from_tensor(metric / np.abs(metric).max())

    def best(self) -> list[_Found]:
        """The least balls, the best first."""
        if self._reduction is None:
            return []
        logs = np.log(np.geomspace(*SETTINGS.rates, SETTINGS.rate_trials))
        start, step = logs[np.argmin(list(map(self._log_bound, logs)))], logs[1] - logs[0]
        if self._found:
            options = {"maxiter": SETTINGS.rate_trials, "xatol": 0.01}
            minimize_scalar(self._log_bound, bounds=(start - step, start + step), options=options)
        return sorted(self._found, key=lambda each: each.bound)[:3]

    def _log_bound(self, log_rate: float) -> float:
        with contextlib.suppress(np.linalg.LinAlgError):
            if certificate := self._solve(np.exp(log_rate)):
                self._found.append(_Found(certificate.claim.bound, certificate))  # type: ignore[union-attr]
                return np.log(self._found[-1].bound)
        return _NO_BALL

    def _solve(self, rate: float) -> Proof | None:
        assert self._reduction
        program, reduction = SosProgram([0] * self._n, SETTINGS.gram_margin), self._reduction
        (places, (U, *falls)), depth = reduction.unknowns(program), program.scalar()
        speeds = [np.abs(values).max(initial=1e-300) for _, values in reduction.terms[1:]]
        conditions = [
            program.require_sos_on(each * (1 / speed) - U * rate, basis)
            for each, speed, basis in zip(falls, speeds, reduction.bases[1:], strict=True)
        ]
        program.require_sos(U.part(2, 2) - self._norm, 1, 1)
        program.require_sos(U + depth, 0, 1)
        if (solution := program.maximize(-depth, self._run.solve)) is None:
            return None
        if not all(squares := [solution.squares(each) or [] for each in conditions]):
            return None
        coefficients, factor = exact_mixture(reduction.columns, solution.at(places))
        found = Polynomial.of(self._n, self._keys, coefficients)
        form, slope = found.quadratic_form, found.on(np.arange(1, self._n + 1))
        centre = np.linalg.solve(form, -slope / 2)
        if not (level := -found(centre)) > 0:
            return None
        witnesses = [
            DrainedDecrease(
                rate * speed, self._origin, self._units, [Block(z, G * speed * factor) for z, G in each]
            )
            for each, speed in zip(squares, speeds, strict=True)
        ]
        P = form / np.outer(self._units, self._units)
        return certificate_of(
            self._forced, P, self._origin + self._units * centre, (float(level) ** 0.5, None), witnesses
        )
