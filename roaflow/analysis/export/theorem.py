"""A certificate's theorem, as a paper would state it."""

from __future__ import annotations

import math
from collections.abc import Iterator

from roaflow.checker.claims import Regional, Trapped
from roaflow.checker.statement import NOT_GLOBAL, range_caveats
from roaflow.checker.verdict import Verdict
from roaflow.support.formatting import round_down, round_up
from roaflow.support.latex import latex_numbers, latex_text
from roaflow.support.version import __version__
from roaflow.systems.describing import describe_energy, energy_terms, signed_sum
from roaflow.systems.family import Family, Range
from roaflow.systems.system import System

_PAGE = r"""\ifdefined\theorem\else\newtheorem{{theorem}}{{Theorem}}\fi
\begin{{theorem}}
{theorem}
\end{{theorem}}
\noindent\emph{{Proof.}} By a Lyapunov function $V$ of degree~{degree}, whose certificate was checked in exact
rational arithmetic by roaflow~{version}. The SHA-256 hash of the coefficients is \texttt{{{digest}}}.

\medskip\noindent\emph{{Remarks.}}
\begin{{enumerate}}
{remarks}
\end{{enumerate}}
"""


def latex_theorem(verdict: Verdict) -> str:
    """A piece for ``\\input``. It needs no package, and uses the paper's ``theorem`` if there is one."""
    system, is_trap = verdict.wording.system, isinstance(verdict.certificate.claim, Trapped)
    if verdict.matches_model:
        setting = [
            f"Consider {_model(system)}.",
            r"Let $\mathbf{x}$ be its state." if is_trap else _perturbation(system),
            _norm(system, True),
            _full_norm(system),
        ]
    else:
        setting = [_coefficients(system), _norm(system, False)]
    sentences = filter(None, [*setting, (_trapping_claim if is_trap else _claim)(verdict)])
    return _PAGE.format(
        theorem="\n".join(sentences),
        degree=getattr(verdict.certificate.V, "degree", 2),
        version=__version__,
        digest=r"\hskip0pt plus1pt\relax ".join(
            verdict.system.fingerprint[i : i + 4] for i in range(0, 64, 4)
        ),
        remarks="\n".join(rf"\item\relax {each}" for each in _remarks(verdict)),
    )


def _symbol(name: str) -> str:
    return rf"\mbox{{\textit{{{latex_text(name)}}}}}"


def _number(value: float, spec: str = "") -> str:
    """By default with every digit, as a theorem about a rounded parameter would be another theorem."""
    return latex_numbers(format(float(value) + 0.0, spec).removesuffix(".0"))


def _sign(*values: float) -> str:
    """To stand before numbers of six digits."""
    return "=" if all(each == float(f"{each:.6g}") for each in values) else r"\approx"


def _range(name: str, values: Range) -> str:
    low = rf"{_number(values.low)} \le" if values.low else "0 <"
    if values.high == math.inf:
        return rf"${_symbol(name)} \ge {_number(values.low)}$"
    return rf"${low} {_symbol(name)} \le {_number(values.high)}$"


def _model(system: System) -> str:
    count = len(system.model_states)
    text = rf"the model \textup{{{latex_text(system.name)}}}, of {count} state{'s' * (count > 1)}"
    if values := [f"${_symbol(name)} = {_number(value)}$" for name, value in system.parameters.items()]:
        text += f", with {', '.join(values)}"
    if isinstance(system, Family):
        ranges = " and ".join(_range(*each) for each in system.ranges.items())
        text += f", for any {ranges}, constant or changing with time"
    return text


def _coefficients(system: System) -> str:
    """All that the check establishes of the system, when there is no model to bear out its labels."""
    variables = f"in {system.n} variable{'s' * (system.n > 1)}"
    if not isinstance(system, Family):
        equation = r"\dot{\mathbf{x}} = f(\mathbf{x})"
        return f"Consider ${equation}$ {variables}, with the coefficients in the certificate."
    equation = rf"\dot{{\mathbf{{x}}}} = \sum_{{k=1}}^{{{len(system.corners)}}} w_k(t) f_k(\mathbf{{x}})"
    return (
        f"Consider ${equation}$ {variables}, where the $f_k$ are the right-hand sides in the certificate. "
        "The weights $w_k$ are bounded, are not negative, and add up to at least 1."
    )


def _perturbation(system: System) -> str:
    return rf"Let $\mathbf{{x}}$ be the perturbation from the equilibrium {_equilibrium(system)}."


def _equilibrium(system: System) -> str:
    pairs = zip(system.model_states, system.model_equilibrium, strict=True)
    entries = [f"${_symbol(name)} {_sign(value)} {_number(value, '.6g')}$" for name, value in pairs if value]
    others = ", with every other state zero" * (len(entries) < len(system.model_states))
    return ", ".join(entries) + others if entries else "at the origin"


def _norm(system: System, names_states: bool) -> str:
    """From the checked matrix."""
    words = describe_energy(system)
    terms = energy_terms(system, lambda i, j: f"x_{{{i + 1}}}" + ("^2" if i == j else f" x_{{{j + 1}}}"))
    if not words:
        return r"Let $\|\mathbf{x}\|$ be the Euclidean norm."
    if not terms:
        return rf"Let $\|\mathbf{{x}}\|$ be the norm in the certificate, {latex_text(words)}."
    formula, sign = latex_numbers(signed_sum(terms, r"\,")), _sign(*(each for each, _ in terms))
    entries = ", ".join(f"${_symbol(each)}$" for each in system.states)
    where = f", where the entries are those of {entries}" * names_states
    return rf"Let $\|\mathbf{{x}}\|^2 {sign} {formula}${where}."


def _full_norm(system: System) -> str:
    leaf = system.reading.leaf
    return f"In the full model, that norm is {latex_text(leaf.description)}." if leaf else ""


def _limits(system: System) -> list[str]:
    names = list(map(_symbol, system.model_states))
    formulas = (each.formula(names, r"\,", "{}^{{{}}}") for each in system.limits)
    return [each.replace("≤", r"\le").replace("≥", r"\ge") for each in formulas]


def _claim(verdict: Verdict) -> str:
    returns = r"$\mathbf{x}(t) \to 0$ as $t \to \infty$"

    then = "Then, within the limits of the remarks below," if verdict.system.reading.notes else "Then"

    def ball(radius: str) -> str:
        return rf"every solution with $\|\mathbf{{x}}(0)\| \le {latex_numbers(radius)}$ has {returns}"

    if isinstance(claim := verdict.certificate.claim, Regional):
        peak = rf"$\|\mathbf{{x}}(t)\| \le {latex_numbers(round_up(claim.peak))}$ for all $t \ge 0$"
        obeys = [f"${latex_numbers(each)}$" for each in _limits(verdict.system)]
        limits = f" The model's own states obey {' and '.join(obeys)} at all those times." * bool(obeys)
        return f"{then} {ball(round_down(claim.radius, 6))}, and {peak}.{limits}"
    if verdict.finite_radius is None:
        return f"{then} every solution has {returns}."
    return f"{then} {ball(round_down(verdict.finite_radius))}. {_rounding(verdict)} tends to $0$."


def _trapping_claim(verdict: Verdict) -> str:
    ball = verdict.wording.ball  # type: ignore[attr-defined]
    centre = r",\allowbreak ".join(map(latex_numbers, ball.centre))
    distance = r"\|\mathbf{{x}}({}) - \mathbf{{c}}\|".format
    ends = rf"has ${distance('t')} \le {latex_numbers(ball.bound)}$ from some time on"
    ends = rf"has ${distance('t')} \to 0$" if ball.bound == "0" else ends
    start = "" if ball.radius is None else rf" with ${distance(0)} \le {latex_numbers(ball.radius)}$"
    text = rf"Let $\mathbf{{c}} = ({centre})$. Then every solution{start} {ends}."
    return text if verdict.finite_radius is None else f"{text} {_rounding(verdict)} does so."


def _rounding(verdict: Verdict) -> str:
    return (
        "Its quadratic terms are lossless only to rounding, at a relative distance of "
        f"${latex_numbers(round_up(verdict.distance, 2))}$. "
        "With the nearest exactly lossless ones in their place, every solution"
    )


def _remarks(verdict: Verdict) -> Iterator[str]:
    system = verdict.wording.system
    yield "The theorem is about the model's coefficients as rounded to double precision" + (
        f", about an equilibrium whose residual is ${_number(system.residual, '.2g')}$."
        if system.residual
        else "."
    )
    caveats = [NOT_GLOBAL] * verdict.was_cut_down
    if remark := verdict.wording.remark:
        caveats.append(f"as for V, {remark}")
    if isinstance(system, Family) and verdict.matches_model:
        caveats.append(
            f"it is proved for every mixture of {len(system.corners)} corners; {range_caveats(system)}"
        )
    if not verdict.matches_model:
        yield (
            "The certificate's labels and notes were not checked against a model, and are no part of the "
            f"theorem. They name {_model(system)}, and the equilibrium {_equilibrium(system)}. "
            + _full_norm(system)
        ).strip()
    for each in [*caveats, *(f"note: {note}" for note in system.reading.notes)]:
        yield latex_text(each[0].upper() + each[1:].removesuffix(".")) + "."
