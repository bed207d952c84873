"""`show` and `export`: a model as it was read, and a certificate's theorem or its ``V`` as a file."""

from typing import Any

from roaflow.api.kinds import kind_of
from roaflow.api.loading import Source, load
from roaflow.api.verifying import Certificate, verify
from roaflow.core.model.subject import Subject
from roaflow.core.words.theorem import as_latex
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.files import PathLike

_LANGUAGES = ("latex", "matlab", "python")


def export(
    certificate: Certificate | PathLike | dict[str, Any],
    to: str,
    system: Subject | None = None,
    *,
    name: str = "lyapunov",
) -> str:
    """Check a certificate as `verify` does, with any `system`, and give the text of a file.

    With no `system`, the theorem is about the certificate's coefficients, and names no model or range.

    Parameters
    ----------
    to : ``latex`` for the theorem; ``matlab`` or ``python`` for ``V``, its gradient and ``contains``.
    name : of the MATLAB function, which its file must share.
    """
    if to not in _LANGUAGES:
        raise InputError(unknown_name("language", str(to), _LANGUAGES))
    theorem = verify(certificate, system)
    return as_latex(theorem) if to == "latex" else kind_of(theorem.system).source_code(theorem, to, name)


def show(system: Source) -> Any:
    """Return the model as it was read. Print it, or take its ``to_dict()``."""
    return kind_of(subject := load(system)).overview(subject)
