"""The theorem for a channel flow. All of it comes from checked numbers, so it needs no model."""

from roaflow.channel.check.setting import NEARNESS_IN_WORDS
from roaflow.channel.model.flow import ChannelFlow
from roaflow.channel.read.ranges import describe_Re
from roaflow.channel.words.setting import describe_base_flow, describe_setting
from roaflow.core.check.claims import Regional
from roaflow.core.words.formulas import number
from roaflow.core.words.theorem import Theorem, Words
from roaflow.support.formatting import describe_length, every_digit, round_down, round_up
from roaflow.support.latex import latex_numbers
from roaflow.support.version import __version__

_THEOREM = r"""Let $\mathbf{u} = <u>$ perturb the flow $U(y) = <U>$
between walls at $y = \pm 1$,<force> so that
\[\begin{array}{l}
\partial_t \mathbf{u} + U \partial_x \mathbf{u} + v U' \mathbf{e}_x + (\mathbf{u} \cdot \nabla) \mathbf{u}
\\[2pt]
\qquad = -\nabla p + \mathit{Re}^{-1} \Delta \mathbf{u}<rotation> \qquad \nabla \cdot \mathbf{u} = 0,
\end{array}\]
with $\mathbf{u} = 0$ at the walls and <Re>.
<box>
Let $\|\mathbf{u}\|$ be the root mean square of $\mathbf{u}$ over that box.
Take any weak solution that is weakly continuous in $L^2$, and obeys the energy inequality of these equations
from $t = 0$ and from almost every later time."""
_AT_A_PRESSURE_GRADIENT = r"""Let $\mathbf{u}$ and $p$ <periods>,
so that <gradients> fixed."""
_AT_A_FLUX = r"""Let $\mathbf{u}$ and $p - G(t)\,x$ <periods>.
Let the mean of $u$ be 0 at all times, which sets $G$, so that the flux in $x$ is fixed."""
_BY_DIMENSIONS = {
    2: {
        "u": "(u, v, 0)",
        "periods": "have the period $<Lx>$ in $x$, and not depend on $z$",
        "gradients": "the mean pressure gradient is",
    },
    3: {
        "u": "(u, v, w)",
        "periods": "have the periods $<Lx>$ in $x$ and $<Lz>$ in $z$",
        "gradients": "both mean pressure gradients are",
    },
}
_ROTATION = r" - \mathit{Ro}\, \mathbf{e}_z \times \mathbf{u}, \\[2pt] \qquad \mathit{Ro} = <Ro>, \\[2pt]"
_PROOF = r"""By the Lyapunov function that is {V}.{ball}
The certificate was checked in interval arithmetic by roaflow~{version}.
The check covers any Reynolds number,{Ro} periods and coefficients of $U$
within one part in $10^{{15}}$ of those stated."""
_CHAIN = """ It falls all over the last of {count} ellipsoids, which every solution enters in turn.
The first is the ball of Hopf's background flow."""
_BALL = " It falls all over a ball that every solution enters, by Hopf's background flow."


_SOLUTIONS = (
    "all weak ones that are weakly continuous in L², and obey the perturbation's energy "
    "inequality from t = 0 and from almost every later time"
)


class ChannelTheorem(Theorem[ChannelFlow]):
    """Perturbations of the flow decay: all of them, or those from a ball."""

    @property
    def conclusion(self) -> Words:
        flow, claim, norm = self.system, self.claim, r"\|\mathbf{{u}}({})\|".format
        every = (
            "every "
            + "two-dimensional " * (flow.dimensions == 2)
            + "perturbation"
            + " of zero flux in x" * flow.flux
        )
        same = "with the same U" + ", the same Ro" * bool(flow.Ro) + " and the same box"
        if not isinstance(claim, Regional):
            return Words(
                f"{every} that is periodic in the box decays exponentially, whatever its size, "
                f"at Re = {every_digit(flow.Re)} and at any smaller one {same}",
                f"Then ${norm('t')}$ decays exponentially, however large it starts.",
            )
        radius, peak = round_down(claim.radius, 6), round_up(claim.peak)
        return Words(
            f"{every} with |u| ≤ {radius} decays exponentially, and stays within |u| ≤ {peak}"
            + f"; this holds for {describe_Re(flow)}, {same}" * bool(flow.ranges),
            rf"If ${norm(0)} \le {latex_numbers(radius)}$, then ${norm('t')}$ decays exponentially, "
            f"and never exceeds ${latex_numbers(peak)}$.",
        )

    @property
    def setting(self) -> list[str]:
        flow = self.system
        numbers = "Re, " + "Ro, " * bool(flow.Ro) + "periods and coefficients of U"
        facts = describe_setting(flow) | {
            "solutions": _SOLUTIONS,
            "rounding": f"the proof covers any {numbers} within {NEARNESS_IN_WORDS} of these",
            "system": self.label(flow.label, "matches "),
        }
        return [f"{key}: {text}" for key, text in facts.items()]

    @property
    def premises(self) -> str:
        flow = self.system
        words = {
            "force": " held by a steady body force," * (len(flow.U) > 3),
            "box": _AT_A_FLUX if flow.flux else _AT_A_PRESSURE_GRADIENT,
            "rotation": _ROTATION if flow.Ro else ",",
        } | _BY_DIMENSIONS[flow.dimensions]
        formulas = {
            "U": describe_base_flow(flow.U, "y^{{{}}}", r"\,"),
            "Re": _reynolds_numbers(flow.Re, 0.0 if self.radius is None else flow.physics.lowest_Re),
            "Ro": number(flow.Ro),
            "Lx": describe_length(flow.Lx).replace("π", r"\pi"),
            "Lz": describe_length(flow.Lz).replace("π", r"\pi"),
        }
        text = _THEOREM
        for key, part in (words | {key: latex_numbers(each) for key, each in formulas.items()}).items():
            text = text.replace(f"<{key}>", part)
        return text

    @property
    def proof(self) -> str:
        V = self.certificate.V
        ball = _BALL if self.radius is None and V.Q is not None else ""
        if (steps := len(getattr(self.certificate.witness, "links", ())) - 2) > 0:
            ball = _CHAIN.format(count=steps + 1)
        rotation = " rotation number," * bool(self.system.Ro)
        return _PROOF.format(V=V.summary, ball=ball, Ro=rotation, version=__version__)

    @property
    def remarks(self) -> list[str]:
        planar = "The theorem covers no perturbation that varies in $z$, or has a component along it."
        return list(
            filter(None, [planar * (self.system.dimensions == 2), self.system.reading.notation.description])
        )


def _reynolds_numbers(Re: float, lowest: float | None) -> str:
    if lowest is None:
        return rf"$\mathit{{Re}} = {every_digit(Re)}$"
    low = rf"{every_digit(lowest)} \le" if lowest else "0 <"
    return (
        rf"${low} \mathit{{Re}} \le {every_digit(Re)}$, "
        r"where neither $U$ nor the periods below change with $\mathit{Re}$"
    )
