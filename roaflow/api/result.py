"""How a run of a method ended."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from roaflow.api.kinds import kind_of
from roaflow.api.verifying import Certificate, is_in_set
from roaflow.channel.read.velocity import VelocityField
from roaflow.core.model.lyapunov import LyapunovFunction
from roaflow.core.model.ranges import Range
from roaflow.core.parts.history import Step
from roaflow.core.parts.volume import volume_of
from roaflow.support.arrays import Array
from roaflow.support.ending import Ending, How
from roaflow.support.errors import InputError
from roaflow.support.formatting import aligned, describe_equilibrium, describe_vector, round_down, round_up
from roaflow.support.widths import Width

Status = Literal[
    "verified", "global", "unproved", "refuted", "failed", "interrupted", "not started", "unfinished"
]


def describe_binding(limit: dict[str, Any]) -> str:
    name = f" ({limit['name']})" if limit["name"] else ""
    return f"{limit['limit']}{name}{', which binds' * limit['binds']}"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `certify`. `radius`, `peak`, `V` and `P` are read from the certificate, if any.

    Attributes
    ----------
    status
        ``verified``: passed the exact check. ``global``: proved for every state. ``unproved``: no
        witness was found. ``refuted``: ``V`` grows at `counterexample`. ``failed``: the method
        found nothing. In a study, a case that did not end is ``interrupted`` if it was running,
        ``not started``, or ``unfinished`` if it is not known which.
    claimed_radius : what the method claimed, which is not a result.
    solver : the backend, or None if the method solved no SDP.
    sdp_solves : the method's own, without the prover's. A round of the joint path counts as one.
    path_steps, handovers : the steps along that path, and how often it left its work to the backend.
    seconds : for the method and the proof together.
    history : the claimed radius against the SDPs solved, and for a search its `caps` and `multipliers`.
    ending : how the run ended, whatever was proved by then.
    chose : the method that `method` handed over to, as ``auto`` does.
    ranges : the parameters that are ranges, if any. They are not among `parameters`.
    advice : from the method, on what may prove more.
    finite_radius : where a global proof rests on rounding, the radius proved for the coefficients as given.
    norm : the norm of `radius` and `peak` in words, or None if it is the Euclidean one.
    statement : the part of `message` that states a global theorem.
    basin_volume : with the `goal` volume, that of the states that return within the limits, by simulation.
    window : if that basin has no end, the half-width for each state of the window that was taken.
    """

    model: str
    parameters: dict[str, float]
    method: str
    status: Status
    message: str = ""
    certificate: Certificate | None = None
    claimed_radius: float | None = None
    counterexample: Array | None = None
    equilibrium: Array | None = None
    residual: float | None = None
    solver: str | None = None
    sdp_solves: int = 0
    seconds: float = 0.0
    history: list[Step] = field(default_factory=list)
    finite_radius: float | None = None
    norm: str | None = None
    ending: Ending = Ending()  # noqa: RUF009  (it is immutable)
    advice: str = ""
    chose: str | None = None
    path_steps: int = 0
    handovers: int = 0
    ranges: dict[str, Range] | None = None
    statement: str = ""
    goal: str = "radius"
    basin_volume: float | None = None
    window: list[float] | None = None

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the run."""
        return self.ending.how is How.INTERRUPTED

    @property
    def errored(self) -> bool:
        """Whether an exception, a broken backend, a crash or a timeout ended it. A study tries that again."""
        return self.ending.how is How.BROKEN

    @property
    def proved(self) -> bool:
        return self.certificate is not None

    @property
    def radius(self) -> float | None:
        """Every perturbation of at most this norm decays. None unless the status is ``verified``."""
        return self.certificate.radius if self.certificate else None

    @property
    def peak(self) -> float | None:
        """A proved bound on ``|x(t)|`` for all time, from anywhere in the certified set."""
        return self.certificate.peak if self.certificate else None

    @cached_property
    def volume(self) -> float | None:
        """An estimate for the certified set, in the model's own units. None unless that set is finite."""
        return volume_of(self.certificate.V) if self.certificate and self.radius else None

    @property
    def V(self) -> LyapunovFunction | None:
        """The certified set is ``V ≤ 1``. With the status ``global``, any level will do."""
        return self.certificate.V if self.certificate else None

    @property
    def P(self) -> Array | None:
        """The matrix of `V`, if that is ``xᵀ P x``."""
        return self.certificate.P if self.certificate else None

    @property
    def scope(self) -> str:
        """The `ranges` or the flow that the proof is about, in words. It is empty for one system."""
        return kind_of(self.certificate.system).scope(self.certificate.system) if self.certificate else ""

    @cached_property
    def limits(self) -> list[dict[str, Any]]:
        """Each limit that was proved: its `name`, the `limit` itself, and whether it `binds` the set."""
        return kind_of(self.certificate.system).limits_of(self.certificate) if self.certificate else []

    def contains(self, x: ArrayLike | VelocityField, *, absolute: bool = False) -> Any:
        """Say whether the perturbation `x` is in the certified set, decided exactly; or for rows, each.

        With `absolute`, `x` is a state of the original model, and the equilibrium is subtracted.
        Where totals are conserved, `x` must keep them, to rounding.
        For a channel flow `x` is a `VelocityField`, and its V is found in floating point.
        """
        if self.certificate is None:
            raise InputError(f"there is no certified set, as the status is {self.status}")
        return is_in_set(self.certificate, x, absolute, self.finite_radius, self.message)

    def plot(self, plane: Sequence[str] | None = None, width: Width = None) -> Any:
        """Draw the proved set over the simulated basin, with the limits, in the `plane` of two named states.

        A `width`, in inches or as in ``"8.6cm"``, lays it out for print.
        """
        from roaflow.support.sheet import Sheet

        if self.certificate is None or self.radius is None:
            raise InputError(f"there is no finite set to draw, as the status is {self.status}")
        system, axes = self.certificate.system, (sheet := Sheet.of((8.0, 5.0), width)).subplots()
        sheet.caption = kind_of(system).draw_sets(axes, {"proved set": self.certificate}, plane)
        sheet.finish(axes, system.label)
        return sheet

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON data."""
        keys = (
            "model parameters method solver status radius peak claimed_radius P equilibrium residual "
            "counterexample sdp_solves seconds message errored finite_radius norm advice chose scope limits "
            "goal volume basin_volume window"
        )
        values = {key: getattr(self, key) for key in keys.split()}
        values["ranges"] = self.ranges and {name: each.ends for name, each in self.ranges.items()}
        values["V"] = self.V.to_dict() if self.V else None
        return {
            key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in values.items()
        }

    def facts(self) -> dict[str, str]:
        ranges = [f"{name}={each}" for name, each in (self.ranges or {}).items()]
        values = " ".join(ranges + [f"{key}={value:.10g}" for key, value in self.parameters.items()])
        facts = {"model": f"{self.model} {values}".strip(), "method": self.method, "status": self.status}
        if self.chose:
            facts["method"] += f", which chose {self.chose}"
        if self.radius is not None and self.peak is not None:
            facts |= {"radius": round_down(self.radius, 5), "peak": round_up(self.peak)}
        elif self.claimed_radius is not None:
            facts["claimed, not proved"] = round_down(self.claimed_radius, 5)
        if self.volume:
            facts["volume"] = f"{self.volume:.4g}, an estimate"
        if self.volume and self.basin_volume:
            share = f"; the set has {self.volume / self.basin_volume:.0%} of that" * (
                self.volume < self.basin_volume
            )
            facts["basin volume"] = f"{self.basin_volume:.4g}, an estimate by simulation{share}"
        if self.scope and self.scope not in self.message:  # a global claim's message gives its ranges
            facts["holds for"] = self.scope
        if self.limits:
            facts["limits"] = "; ".join(map(describe_binding, self.limits))
        if self.counterexample is not None:
            facts["V grows at"] = describe_vector(self.counterexample)
        if self.V and self.V.summary:
            facts["V"] = self.V.summary
        if self.norm:
            facts["norm"] = self.norm
        if self.equilibrium is not None:
            residual = f" (residual {self.residual:.2g})" if self.residual else ""
            facts["equilibrium"] = describe_equilibrium(self.equilibrium) + residual
        solves = f"{self.sdp_solves} SDPs with {self.solver}, " if self.solver else ""
        if self.path_steps:
            backend = (
                f", and {self.solver}" + " where it broke or stalled" * bool(self.handovers)
                if self.solver
                else ""
            )
            solves = f"{self.sdp_solves} SDPs or rounds ({self.path_steps} steps of the path{backend}), "
        facts["cost"] = f"{solves}{self.seconds:.2f} s"
        return facts | {
            key: text for key, text in (("message", self.message), ("advice", self.advice)) if text
        }

    def __repr__(self) -> str:
        return aligned(self.facts())

    def _repr_html_(self) -> str:
        rows = (
            f"<tr><th>{key}</th><td>{html.escape(value)}</td></tr>" for key, value in self.facts().items()
        )
        return f"<table>{''.join(rows)}</table>"
