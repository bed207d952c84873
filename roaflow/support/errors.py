"""The exceptions that roaflow raises, and helpers for wording them."""

import difflib
import traceback
from collections.abc import Iterable
from pathlib import Path


class RoaflowError(Exception):
    """The base of every error that roaflow raises on purpose."""


class InputError(RoaflowError, ValueError):
    """A model, file, name or option cannot be used as given."""


class UnstableSystemError(InputError):
    """The equilibrium is not linearly stable, so it has no region to certify."""


class TooLargeError(InputError):
    """The input is past a stated size limit."""


class CertificateError(InputError):
    """A certificate is malformed, so it could not be checked."""


class ProofError(RoaflowError):
    """A well-formed certificate fails the exact check."""


class BackendError(RoaflowError):
    """An SDP backend is broken, so its failure says nothing about the program."""


class NoCandidate(RoaflowError):
    """Raised by a method that found nothing. The text becomes the result's message."""


class RoaflowWarning(UserWarning):
    """Something was assumed or skipped, and the user should know."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Word the refusal of a name, with its nearest matches."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name.lower(), [each.lower() for each in names], cutoff=0.5)
    matches = [each for near in dict.fromkeys(nearest) for each in names if each.lower() == near]
    hint = f" Did you mean {' or '.join(map(repr, matches))}?" if matches else ""
    listing = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return f"unknown {kind} {name!r}.{hint} Known: {listing or 'none'}."


def describe_exception(error: BaseException) -> str:
    """One line for an exception: ours speak for themselves, others get a type and a place."""
    if isinstance(error, RoaflowError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


# What a refusal advises, where the linear equations cannot tell whether solutions return.
TRY_LOCAL_TRAP = "to prove that solutions end in a small ball about it, use trap --local"
