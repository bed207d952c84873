"""`export`: a certificate's theorem for a paper, or its ``V`` as a function."""

from __future__ import annotations

from typing import Any

from roaflow.analysis.export.functions import matlab_function, python_module
from roaflow.analysis.export.theorem import latex_theorem
from roaflow.checker.certificate import Certificate
from roaflow.checker.verdict import verify
from roaflow.support.errors import InputError, unknown_name
from roaflow.support.files import PathLike
from roaflow.systems.system import System

_LANGUAGES = ("latex", "matlab", "python")


def export(
    certificate: Certificate | PathLike | dict[str, Any],
    to: str,
    system: System | None = None,
    *,
    name: str = "lyapunov",
) -> str:
    """Check a certificate as `verify` does, with any `system`, and give the text of a file.

    Parameters
    ----------
    to : ``latex`` for the theorem; ``matlab`` or ``python`` for ``V`` and its gradient at the model's states.
    name : of the MATLAB function, which its file must share.
    """
    if to not in _LANGUAGES:
        raise InputError(unknown_name("language", str(to), _LANGUAGES))
    verdict = verify(certificate, system)
    if to == "matlab":
        return matlab_function(verdict, name)
    return python_module(verdict) if to == "python" else latex_theorem(verdict)
