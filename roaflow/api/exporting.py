"""`export`: a certificate's theorem for a paper, or its ``V`` as a function."""

from __future__ import annotations

from typing import Any

from roaflow.api.verifying import verify
from roaflow.core.check.proof import Certificate
from roaflow.core.model.subject import Subject
from roaflow.ode.check.formats import kind_of
from roaflow.ode.model.system import finite_only
from roaflow.ode.words.source_code import matlab_function, python_module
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
    verdict = verify(certificate, system)
    if to == "latex":
        return kind_of(verdict.system).theorem(verdict)
    finite_only(getattr(verdict.system, "unforced", verdict.system), f"export to {to}")
    return matlab_function(verdict, name) if to == "matlab" else python_module(verdict)
