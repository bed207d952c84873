"""The width of a figure, as a journal gives it."""

import re

from roaflow.support.errors import InputError
from roaflow.support.validation import real_number

Width = float | str | None

_PER_INCH = {"": 1.0, "in": 1.0, "cm": 2.54, "mm": 25.4, "pt": 72.27}
_NARROWEST, _WIDEST = 2.5, 20.0


def inches(width: Width) -> float | None:
    """From a number of inches, or from text with a unit."""
    if width is None:
        return None
    if not isinstance(width, str):
        value = real_number("the width", width)
    elif found := re.fullmatch(r"\s*(\d+\.?\d*)\s*(in|cm|mm|pt|)\s*", width):
        value = float(found[1]) / _PER_INCH[found[2]]
    else:
        raise InputError(
            f"the width must be in inches, or have a unit as in 8.6cm, 86mm or 246pt; not {width!r}"
        )
    if not _NARROWEST <= value <= _WIDEST:
        raise InputError(f"the width must be from {_NARROWEST:g} to {_WIDEST:g} inches, not {value:.3g}")
    return value
