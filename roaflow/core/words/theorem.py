"""A theorem, in parts, and the two ways to write it down. Every word comes from what the check returned."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

from roaflow.core.check.proved import Proved
from roaflow.core.model.subject import SubjectT
from roaflow.support.formatting import printable
from roaflow.support.latex import latex_text
from roaflow.support.spelling import for_stdout

NOT_GLOBAL = "the global claim is not proved, as φ is not exactly lossless"

# TeX may stretch a line rather than let a formula run into the margin of a narrow column.
_PAGE = r"""{hint}% The SHA-256 hash of the coefficients is {digest}.
\ifdefined\theorem\else\newtheorem{{theorem}}{{Theorem}}\fi
\begingroup\emergencystretch=4em
\begin{{theorem}}
{premises}
{conclusion}
\end{{theorem}}
\noindent\emph{{Proof.}} {proof}
{remarks}\par\endgroup
"""


class Words(NamedTuple):
    """One part of a theorem, as plain `text` and as `latex`. Both are made in one place, from one number."""

    text: str
    latex: str


@dataclass(frozen=True, eq=False, repr=False)
class Theorem(ABC, Generic[SubjectT]):
    """What a `certificate` was found to prove. Each kind of subject fills in the parts.

    Attributes
    ----------
    proved : what its check returned.
    matches_model : its labels are those of a model that it was checked against.
    """

    certificate: Any
    proved: Proved[SubjectT]
    matches_model: bool = False

    @property
    def system(self) -> SubjectT:
        return self.proved.subject

    @property
    def claim(self) -> Any:
        return self.proved.claim

    @property
    def radius(self) -> float | None:
        return getattr(self.claim, "radius", None)

    @property
    def status(self) -> str:
        return "global" if self.radius is None else "verified"

    @property
    def distance(self) -> float:
        """The share of a monomial's terms that fails to cancel, where a global proof rests on rounding."""
        return self.proved.rounding.distance if self.proved.rounding else 0.0

    @property
    def finite_radius(self) -> float | None:
        """In such a proof, the radius that is proved for the coefficients as given."""
        return self.proved.rounding.radius if self.proved.rounding else None

    @property
    def statement(self) -> str:
        """The conclusion, in one sentence."""
        return self.conclusion.text

    @property
    @abstractmethod
    def conclusion(self) -> Words:
        """What is proved. Each of its numbers is rounded to the safe side."""

    @property
    @abstractmethod
    def setting(self) -> list[str]:
        """The lines of plain text that say what the conclusion is about."""

    @property
    @abstractmethod
    def premises(self) -> str:
        """The same in LaTeX, which a paper sets before the conclusion."""

    @property
    @abstractmethod
    def proof(self) -> str:
        """A few sentences of LaTeX on the Lyapunov function and on its check."""

    @property
    def remarks(self) -> list[str]:
        """Sentences of LaTeX that follow the proof, before the notes."""
        return []

    @property
    def notes_to_add(self) -> Sequence[str]:
        """The notes on how the model was read, less any that the `premises` have put into words."""
        return self.system.reading.notes

    @property
    def hint(self) -> str:
        """Any comment lines that head the LaTeX."""
        return ""

    def label(self, text: str, if_confirmed: str = "") -> str:
        """Mark words that the check did not see as a label, unless a model has borne them out."""
        return f"{if_confirmed if self.matches_model else 'labelled '}{text}"

    def __repr__(self) -> str:
        return for_stdout("\n".join(as_lines(self)))


def as_lines(theorem: Theorem) -> list[str]:
    """Write the theorem as plain text."""
    notes = (theorem.label(f"note: {note}") for note in theorem.system.reading.notes)
    return list(map(printable, [f"{theorem.status}: {theorem.statement}", *theorem.setting, *notes]))


def as_latex(theorem: Theorem) -> str:
    r"""Write it as a piece for ``\input``, which needs no package and uses any ``theorem`` of the paper."""
    notes = [latex_text(each[:1].upper() + each[1:].removesuffix(".")) + "." for each in theorem.notes_to_add]
    if not theorem.matches_model:
        label = theorem.label("with this note")
        notes = [f"The certificate is {label}, which was not checked: ``{each}''" for each in notes]
    remarks = [*theorem.remarks, *notes]
    heading = rf"\medskip\noindent\emph{{Remark{'s' * (len(remarks) > 1)}.}}"
    return _PAGE.format(
        hint=theorem.hint,
        digest=theorem.system.fingerprint,
        premises=theorem.premises,
        conclusion=theorem.conclusion.latex,
        proof=theorem.proof,
        remarks="\n".join(["", heading, *remarks, ""]) if remarks else "",
    )
