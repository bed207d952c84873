"""What `trap` found."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from roaflow.core.words.theorem import Theorem
from roaflow.ode.model.forced import ForcedSystem
from roaflow.ode.read.describing import describe_norm
from roaflow.ode.simulate.long_runs import Trajectory
from roaflow.ode.words.trap_theorem import TrapTheorem
from roaflow.support.arrays import Array
from roaflow.support.errors import InputError
from roaflow.support.formatting import aligned
from roaflow.support.widths import Width


@dataclass(frozen=True, eq=False, repr=False)
class Trap:
    """Solutions end within `bound` of the `centre`, which is in the model's own coordinates.

    Attributes
    ----------
    status : ``global`` if all do, ``verified`` if those do that start within `radius`, or ``failed``.
    finite_radius : where a global proof rests on rounding, the radius proved for the coefficients as given.
    solutions : a few, simulated from outside the ball.
    is_settled : they ran for long enough that `reached` no longer changes.
    is_local : the centre is the model's own equilibrium.
    runaway : if nothing was proved, a state from which a simulated solution runs away, or None.
    """

    system: ForcedSystem
    theorem: Theorem | None
    remark: str = ""
    errored: bool = False
    solutions: Sequence[Trajectory] = ()
    runaway: Array | None = None
    seconds: float = 0.0
    is_settled: bool = False
    is_local: bool = False

    @property
    def certificate(self) -> Any:
        return self.theorem.certificate if self.theorem else None

    @property
    def proved(self) -> bool:
        return self.theorem is not None

    @property
    def status(self) -> str:
        return self.theorem.status if self.theorem else "failed"

    @property
    def _claim(self) -> Any:
        return self.theorem and self.theorem.proved.claim

    @property
    def centre(self) -> Array | None:
        return np.array(self._claim.centre) if self.theorem else None

    @property
    def bound(self) -> float | None:
        return self._claim.bound if self.theorem else None

    @property
    def radius(self) -> float | None:
        return self._claim.radius if self.theorem else None

    @property
    def finite_radius(self) -> float | None:
        return self.theorem.finite_radius if self.theorem else None

    @property
    def message(self) -> str:
        statement = self.theorem.statement if self.theorem else ""
        return "; ".join(filter(None, [*self.system.reading.notes, self.remark, statement]))

    @property
    def reached(self) -> float | None:
        """The largest distance from the centre late in the simulations. It is evidence, and no proof.

        It is None if they were still on their way into the ball.
        """
        if not (late := [each.states[each.times >= each.times[-1] / 2] for each in self.solutions]):
            return None
        reach = float(self.system.unforced.norm(np.vstack(late) - self.centre).max())
        return None if self.bound and reach > self.bound and not self.is_settled else reach

    @property
    def _simulated(self) -> str:
        if self.reached is None:
            return "the solutions had not yet settled in the ball"
        when = "in the long run" if self.is_settled else "so far, but have not settled"
        return f"solutions reach {self.reached:.4g} from the centre {when}; that is no proof"

    def to_dict(self) -> dict[str, Any]:
        """Return the result as strict JSON data."""
        forced = self.system
        keys = "status centre bound radius finite_radius reached is_settled runaway message errored seconds"
        values = {"model": forced.name, "parameters": forced.parameters} | {
            key: getattr(self, key) for key in keys.split()
        }
        values["ranges"] = forced.ranges and {name: each.ends for name, each in forced.ranges.items()}
        values |= {"states": list(forced.unforced.states), "norm": describe_norm(forced.unforced)}
        return {
            key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in values.items()
        }

    def plot(self, plane: Sequence[str] | None = None, width: Width = None) -> Any:
        """Draw the ball as it is seen in the `plane` of two named states, with solutions entering it."""
        from roaflow.ode.words.trap_figure import draw_trap

        if not self.theorem:
            raise InputError("there is no ball to draw, as nothing was proved")
        return draw_trap(self.system, self._claim, self.solutions, plane, width, self.is_local)

    def __repr__(self) -> str:
        facts = {"model": self.system.label, "status": self.status}
        if self.theorem:
            ball = cast(TrapTheorem, self.theorem).ball
            facts |= {"centre": ball.point, "bound": ball.bound}
            if self.radius and ball.radius:
                facts["radius"] = ball.radius
            facts["simulated"] = self._simulated
        if norm := describe_norm(self.system.unforced):
            facts["norm"] = norm
        return aligned(facts | {"cost": f"{self.seconds:.2f} s", "message": self.message})

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
