"""The kinds of subject. A new one adds its folder, and its entry here."""

from roaflow.channel.kind import ChannelKind
from roaflow.core.check.formats import Formats
from roaflow.core.kind import Kind
from roaflow.core.model.subject import Subject
from roaflow.core.parts.interfaces import Model
from roaflow.ode.kind import OdeKind

# Equations come last, as they read any file that no other kind does.
KINDS: list[Kind] = [ChannelKind(), OdeKind()]


def kind_of(subject: Subject) -> Kind:
    """Return the subject's kind. A plugin's own subject gets a bare one, which proves nothing."""
    return next((kind for kind in KINDS if isinstance(subject, kind.subjects)), Kind())


def all_formats() -> Formats:
    return Formats(each for kind in KINDS for each in kind.formats)


def refuse_known_wish(name: str, model: Model | None = None) -> None:
    for kind in KINDS:
        kind.refuse_known_wish(name, model)
