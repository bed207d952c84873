"""Plain spellings, for a stream whose encoding lacks a character, as cp1252 lacks ≤ and φ.

Python's own handlers would leave a question mark or an escape in the middle of a theorem.
"""

import codecs
import sys
import unicodedata

PLAINLY = "roaflow-plain"  # the name of an error handler for codecs

_SPELLINGS = {
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "≡": "==", "±": "+/-", "−": "-", "×": "x", "·": "*"},
    **{"²": "^2", "³": "^3", "ᵀ": "^T", "√": "sqrt", "∞": "inf", "→": "->", "…": "...", "─": "-", "━": "-"},
}


def _spelled(character: str) -> str:
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    if name.startswith(("GREEK SMALL LETTER", "GREEK CAPITAL LETTER")) and "WITH" not in name:
        return name.split()[-1].lower() if "SMALL" in name else name.split()[-1].capitalize()
    return _SPELLINGS.get(character) or ascii(character)[1:-1]


def _handle(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error(PLAINLY, _handle)


def for_stdout(text: str) -> str:
    """The text in a form that `print` can write."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, PLAINLY).decode(encoding)
