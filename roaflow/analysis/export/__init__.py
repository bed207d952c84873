"""`export`: a certificate's theorem for a paper, or its ``V`` as a function."""

from __future__ import annotations

from typing import Any

from roaflow.analysis.export.channel import channel_theorem
from roaflow.analysis.export.functions import matlab_function, python_module
from roaflow.analysis.export.theorem import latex_theorem
from roaflow.checker.certificate import Certificate
from roaflow.support.errors import InputError, ProofError, unknown_name
from roaflow.support.files import PathLike
from roaflow.systems.channel import ChannelFlow
from roaflow.systems.family import Family
from roaflow.systems.forced import ForcedSystem
from roaflow.systems.subject import Subject
from roaflow.systems.system import System, finite_only
from roaflow.verdict.verifying import verify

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
    to : ``latex`` for the theorem; ``matlab`` or ``python`` for ``V`` and its gradient at the model's states.
    name : of the MATLAB function, which its file must share.
    """
    if to not in _LANGUAGES:
        raise InputError(unknown_name("language", str(to), _LANGUAGES))
    verdict = verify(certificate, system)
    if isinstance(subject := verdict.system, ForcedSystem):
        subject = subject.unforced
    if to == "latex" and isinstance(subject, ChannelFlow):
        return channel_theorem(verdict)
    _require_consistent_labels(finite_only(subject, f"export to {to}"))
    if to == "matlab":
        return matlab_function(verdict, name)
    return python_module(verdict) if to == "python" else latex_theorem(verdict)


def _require_consistent_labels(system: System) -> None:
    """Labels cannot be checked without the model, but those that contradict each other go into no file."""
    for name, whole in system.ranges.items() if isinstance(system, Family) else ():
        values = {each.parameters.get(name) for each in system.corners}
        if not {whole.anchor, whole.low or whole.anchor} <= values <= {whole.low, whole.high, None}:
            raise ProofError(
                f"the certificate is labelled {name}={whole}, but its corners are at other values"
            )
