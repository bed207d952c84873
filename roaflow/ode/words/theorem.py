"""A certificate's theorem, as a paper would state it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from roaflow.api.verifying import Verdict
from roaflow.core.check.claims import Regional
from roaflow.ode.check.limits.corners import REST_IN_WORDS
from roaflow.ode.words.premises import Premises, X, listed
from roaflow.support.formatting import round_down, round_up
from roaflow.support.latex import latex_numbers, latex_text
from roaflow.support.version import __version__

# TeX may stretch a line rather than let a formula run into the margin of a narrow column.
_PAGE = r"""% The SHA-256 hash of the coefficients is {digest}.
\ifdefined\theorem\else\newtheorem{{theorem}}{{Theorem}}\fi
\begingroup\emergencystretch=4em
\begin{{theorem}}
{theorem}
\end{{theorem}}
\noindent\emph{{Proof.}} {proof}
{remarks}\par\endgroup
"""
_RETURNS = rf"${X}(t) \to 0$ as $t \to \infty$"


def page(verdict: Verdict, theorem: str, proof: str, remarks: Iterable[str]) -> str:
    r"""Return a piece for ``\input``.

    It needs no package, and uses the paper's ``theorem`` if there is one.
    """
    items = list(remarks)
    heading = rf"\medskip\noindent\emph{{Remark{'s' * (len(items) > 1)}.}}"
    text = "\n".join(["", heading, *items, ""]) if items else ""
    return _PAGE.format(digest=verdict.system.fingerprint, theorem=theorem, proof=proof, remarks=text)


def note_remarks(verdict: Verdict, notes: Iterable[str]) -> list[str]:
    """A model's notes are sentences of their own. Those of a bare certificate are quoted, as labels."""
    texts = (latex_text(note[:1].upper() + note[1:].removesuffix(".")) + "." for note in notes)
    if verdict.matches_model:
        return list(texts)
    return [
        f"The certificate is {verdict.wording.label('with this note')}, which was not checked: ``{each}''"
        for each in texts
    ]


def latex_theorem(verdict: Verdict) -> str:
    premises = Premises(verdict)
    return theorem_with(verdict, premises, _proof(verdict, premises), _caveats(verdict, premises))


def theorem_with(verdict: Verdict, premises: Premises, proof: str, caveats: Iterable[str]) -> str:
    notes = _notes(premises)
    then = "Then, subject to the remarks below," if notes else "Then"
    claim = _trapping_claim(verdict, then) if premises.is_trap else _claim(verdict, premises, then)
    remarks = [*caveats, *note_remarks(verdict, notes)]
    hint = f"% Labelled {latex_text(premises.system.label)}. Export it with --model to state that model.\n"
    return hint * (not premises.has_model) + page(verdict, f"{premises}\n{claim}", proof, remarks)


def _claim(verdict: Verdict, premises: Premises, then: str) -> str:
    def ball(radius: str) -> str:
        return rf"every solution with $\|{X}(0)\| \le {latex_numbers(radius)}$ has {_RETURNS}"

    if isinstance(claim := verdict.proved.claim, Regional):
        peak = rf"$\|{X}(t)\| \le {latex_numbers(round_up(claim.peak))}$ for all $t \ge 0$"
        ties = f", where {listed(premises.ties)}" * bool(premises.ties)
        limits = f" It also obeys {listed(premises.limits)} at all those times{ties}." * bool(premises.limits)
        return f"{then} {ball(round_down(claim.radius, 6))}, and {peak}.{limits}"
    if verdict.finite_radius is None:
        return f"{then} every solution has {_RETURNS}."
    return f"{then} {ball(round_down(verdict.finite_radius))}. {_if_lossless(verdict)} tends to $0$."


def _trapping_claim(verdict: Verdict, then: str) -> str:
    ball = verdict.wording.ball  # type: ignore[attr-defined]
    centre = r",\allowbreak ".join(map(latex_numbers, ball.centre))
    distance = r"\|\mathbf{{x}}({}) - \mathbf{{c}}\|".format
    ends = rf"has ${distance('t')} \le {latex_numbers(ball.bound)}$ from some time on"
    ends = rf"has ${distance('t')} \to 0$" if ball.bound == "0" else ends
    start = "" if ball.radius is None else rf" with ${distance(0)} \le {latex_numbers(ball.radius)}$"
    text = rf"Let $\mathbf{{c}} = ({centre})$. {then} every solution{start} {ends}."
    return text if verdict.finite_radius is None else f"{text} {_if_lossless(verdict)} does so."


def _if_lossless(verdict: Verdict) -> str:
    return (
        "The quadratic terms are lossless only to rounding: they conserve a quadratic form "
        f"to a relative error of ${latex_numbers(round_up(verdict.distance, 2))}$. "
        "With the nearest exactly lossless terms in their place, every solution"
    )


def _proof(verdict: Verdict, premises: Premises) -> str:
    text = f"By a Lyapunov function $V$ of degree~{getattr(verdict.certificate.V, 'degree', 2)}"
    if verdict.proved.remark:
        text += ", whose highest terms are exactly a power of a conserved quadratic form"
    if premises.system.ranges and premises.has_model:
        text += (
            r". Since $\dot{V}$ is linear in the right-hand side, "
            "it is enough that $V$ falls at the extremes of the parameters"
        )
    arithmetic = "exact rational arithmetic"
    if premises.system.has_functions:
        arithmetic += ", with interval bounds on the functions,"
    return f"{text}. The certificate was checked in {arithmetic} by roaflow~{__version__}."


def _caveats(verdict: Verdict, premises: Premises) -> Iterator[str]:
    system = premises.system
    yield "Each coefficient is taken as rounded to double precision."
    if system.has_functions:
        yield (
            f"At the equilibrium the right-hand side is below {_as_a_power(REST_IN_WORDS)} of its terms, "
            "and is taken to be zero."
        )
    elif system.residual and premises.has_model and not premises.is_trap:
        residual = latex_numbers(f"{system.residual:.2g}")
        yield f"At the equilibrium the right-hand side has the norm ${residual}$, and is taken to be zero."
    if verdict.was_cut_down:
        yield "The certificate claims global stability, which is not proved."
    if premises.has_model and system.reading.declared:
        yield (
            "The range rests on the model's declaration that its coefficients are affine in "
            f"{listed(_declared(premises))}, which is not proved."
        )
    if not premises.has_model:
        yield "The certificate was not checked against a model, so the theorem names none."


def _as_a_power(text: str) -> str:
    return f"${latex_numbers(text)}$".replace(r"$1\times ", "$")


def _declared(premises: Premises) -> Iterator[str]:
    for each in premises.system.reading.declared.split(" and "):
        name = each.removeprefix("1/")
        yield f"${'1/' * (name != each)}{premises.symbols[name]}$"


def _notes(premises: Premises) -> list[str]:
    """Return the notes, less those that the theorem has already put into its own words."""
    is_stated = premises.has_model and premises.system.reading.leaf
    return [
        note
        for note in premises.system.reading.notes
        if note not in premises.notation.covers and not (is_stated and "the same conserved totals" in note)
    ]
