"""Finds a method by its name, or for a subject, and says why one does not take a subject."""

import copy
import re
from typing import Any

from roaflow.api.kinds import kind_of
from roaflow.core.model.subject import USUAL, Subject
from roaflow.core.parts.interfaces import Method
from roaflow.core.parts.registry import lookup, registry
from roaflow.ode.prove.sprocedure.method import QCMethod
from roaflow.support.errors import InputError


def resolve_method(method: Any) -> Method:
    """Return a method from an instance, a class, a name, or a composition ``a+b/containment/search``.

    ``label=`` before a name or a composition renames the method.
    """
    is_text = isinstance(method, str) and method not in registry().names("method")
    if is_text and (labelled := re.fullmatch(r"([^=:/]+)=(.+)", method)):
        renamed = copy.copy(resolve_method(labelled[2].strip()))
        object.__setattr__(renamed, "name", labelled[1].strip())
        return renamed
    if is_text and "/" in method:
        pieces = method.split("/")
        if len(pieces) != 3:
            raise InputError(f"a composition is written a+b/containment/search, not {method!r}")
        return QCMethod(pieces[0].split("+"), pieces[1], pieces[2])
    found: Method = lookup("method", method)
    return found


def method_for(subject: Subject) -> Method:
    """Return the method that takes the subject and the fewest other kinds; of several, the first."""
    for method in sorted(registry().parts("method"), key=lambda each: len(each.subjects) or 1):
        if takes(method, subject) and Subject not in method.subjects:
            return method
    raise InputError(f"no method takes {subject.label}; see 'roaflow plugins' for any that failed to load")


def _misfit(method: Method, subject: Subject) -> tuple[str, str] | None:
    if isinstance(subject, method.subjects) or (subject.is_usual and not method.subjects):
        return kind_of(subject).misfit(method, subject)
    return " and ".join(each.kind for each in method.subjects) or USUAL, "is not one"


def takes(method: Method, subject: Subject) -> bool:
    return _misfit(method, subject) is None


def require_takes(method: Method, subject: Subject) -> None:
    if misfit := _misfit(method, subject):
        raise InputError(
            f"the method {method.name} takes only {misfit[0]}, and {subject.label} {misfit[1]}; "
            f"use the method {method_for(subject).name!r}"
        )
