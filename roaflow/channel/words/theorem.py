"""The theorem for a channel flow. All of it comes from checked numbers, so it needs no model."""

from __future__ import annotations

from typing import cast

from roaflow.api.verifying import Verdict
from roaflow.channel.model.function import ChannelFunction
from roaflow.channel.words.statement import describe_base_flow, describe_length, describe_number
from roaflow.core.check.claims import Regional
from roaflow.core.words.formulas import number
from roaflow.ode.words.theorem import note_remarks, page
from roaflow.support.formatting import round_down, round_up
from roaflow.support.latex import latex_numbers
from roaflow.support.version import __version__

_THEOREM = r"""Let $\mathbf{u} = (u, v, w)$ perturb the flow $U(y) = <U>$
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
from $t = 0$ and from almost every later time.
<claim>"""
_AT_A_PRESSURE_GRADIENT = r"""Let $\mathbf{u}$ and $p$ have the periods $<Lx>$ in $x$ and $<Lz>$ in $z$,
so that both mean pressure gradients are fixed."""
_AT_A_FLUX = r"""Let $\mathbf{u}$ and $p - G(t)\,x$ have the periods $<Lx>$ in $x$ and $<Lz>$ in $z$.
Let the mean of $u$ be 0 at all times, which sets $G$, so that the flux in $x$ is fixed."""
_ROTATION = r" - \mathit{Ro}\, \mathbf{e}_z \times \mathbf{u}, \\[2pt] \qquad \mathit{Ro} = <Ro>, \\[2pt]"
_PROOF = r"""By the Lyapunov function that is {V}.{ball}
The certificate was checked in interval arithmetic by roaflow~{version}.
The check covers any Reynolds number,{Ro} periods and coefficients of $U$
within one part in $10^{{15}}$ of those stated."""
_BALL = " It falls all over a ball that every solution enters, by Hopf's background flow."


def channel_theorem(verdict: Verdict) -> str:
    flow, proved = verdict.proved.subject, verdict.proved.claim
    is_global = not isinstance(proved, Regional)
    claim = r"Then $\|\mathbf{u}(t)\|$ decays exponentially, however large it starts."
    if isinstance(proved, Regional):
        claim = (
            rf"If $\|\mathbf{{u}}(0)\| \le {round_down(proved.radius, 6)}$, "
            rf"then $\|\mathbf{{u}}(t)\|$ decays exponentially, and never exceeds ${round_up(proved.peak)}$."
        )
    formulas = {
        "U": describe_base_flow(flow.U, "y^{{{}}}", r"\,"),
        "Re": _reynolds_numbers(flow.Re, 0.0 if is_global else flow.physics.lowest_Re),
        "Ro": number(flow.Ro),
        "Lx": describe_length(flow.Lx).replace("π", r"\pi"),
        "Lz": describe_length(flow.Lz).replace("π", r"\pi"),
        "claim": claim,
    }
    words = {
        "force": " held by a steady body force," * (len(flow.U) > 3),
        "box": _AT_A_FLUX if flow.flux else _AT_A_PRESSURE_GRADIENT,
        "rotation": _ROTATION if flow.Ro else ",",
    }
    theorem = _THEOREM
    for key, text in (words | {key: latex_numbers(each) for key, each in formulas.items()}).items():
        theorem = theorem.replace(f"<{key}>", text)
    remarks = filter(None, [flow.reading.notation.description, *note_remarks(verdict, flow.reading.notes)])
    V = cast(ChannelFunction, verdict.certificate.V)
    ball = _BALL if is_global and V.Q is not None else ""
    proof = _PROOF.format(V=V.summary, ball=ball, Ro=" rotation number," * bool(flow.Ro), version=__version__)
    return page(verdict, theorem, proof, remarks)


def _reynolds_numbers(Re: float, lowest: float | None) -> str:
    if lowest is None:
        return rf"$\mathit{{Re}} = {describe_number(Re)}$"
    low = rf"{describe_number(lowest)} \le" if lowest else "0 <"
    return (
        rf"${low} \mathit{{Re}} \le {describe_number(Re)}$, "
        r"where neither $U$ nor the periods below change with $\mathit{Re}$"
    )
