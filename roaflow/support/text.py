"""Turns the bytes of a text file, as people save it, into text."""

import codecs
import re
import unicodedata

from roaflow.support.errors import InputError

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = ("cp1252", "cp1253", "cp1251", "cp1250", "cp932")
_SIGNS = str.maketrans(
    dict.fromkeys("−–‐‑‒—", "-")
    | dict.fromkeys("·×⋅∙•∗・", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2062\ufeff", "")
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_LOWERED = str.maketrans(_RAISED + "˙", "0123456789+-.")
_DOTS, _DASHES = "·⋅∙•・\u0387", "–—‒‐‑"
_END = rf"[-−–]?[0-9.](?:[-−+0-9.eE/^{_RAISED}]*[0-9.{_RAISED}])?"  # of a range, such as 1e−3, 1/2 or 10²
# Each has two readings, and goes with the ways to write them.
_DOUBTFUL = {
    rf"[0-9]\.[{_RAISED}]|[{_RAISED}][/⁄∕][₀-₉]": (
        "could be read in two ways; write it with plain digits and signs"
    ),
    rf"(?<![\w.])[0-9]+[{_DOTS}](?!10\s*[\^{_RAISED}]|10\*\*)[0-9]++(?!\.[0-9])": (
        "could be a decimal or a product; write it as in 2.5 or as in 2*5"
    ),
    rf"(?:^|(?<=[=<>≤≥]))[\s(\[]*{_END}\s*[{_DASHES}]\s*{_END}[)\]]*(?=\s*(?:$|[;,%]))": (
        "could be a range or a difference; write it as in 3..5 or as in 3 - 5"
    ),
}


def decoded(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Return the text with plain line ends, and its code page if it is not Unicode.

    Of the libraries that tell an encoding, only chardet always takes valid UTF-8 for that. The others prefer
    a code page where a short text is full of mathematical signs.
    """
    import chardet

    told = (
        encoding
        or chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_UNICODE + _CODE_PAGES)["encoding"]
    )
    try:
        text = data.decode(name := codecs.lookup(told or "utf-8").name)
    except LookupError:
        raise InputError(f"unknown encoding {told!r}") from None
    except UnicodeError:
        raise InputError(f"the file is not valid {told or 'text'}; save it as UTF-8") from None
    plain = re.sub("\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a\x00"))
    return plain, "" if name in _UNICODE else name


def code_page_notes(name: str, code_page: str, encoding: str | None) -> list[str]:
    """Return the note on a code page that the user did not give as the `encoding`."""
    note = f"{name} is not Unicode, and was read as {code_page}; if names look wrong, give the encoding"
    return [note] if code_page and not encoding else []


def canonical(text: str) -> str:
    """Return typeset signs as plain ones, with one spelling for look-alike letters such as µ and μ."""
    if text.isascii():
        return text.strip()
    for pattern, readings in _DOUBTFUL.items():
        if doubtful := re.search(pattern, re.sub(r"[\s;]%.*", "", text)):
            raise InputError(f"{doubtful[0].strip()!r} {readings}")
    text = re.sub(f"[{_RAISED}]+(?:[.˙][{_RAISED}]+)*", _as_exponent, text)
    text = re.sub(r"(?<=[\w)])\u2062(?=[\w(])", "*", text)  # the invisible sign of a product
    # A vulgar fraction is bracketed, or the normal form of 1/½ would read 1/1/2.
    text = re.sub("[¼-¾⅐-⅞]", lambda match: f"({match[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def _as_exponent(raised: re.Match[str]) -> str:
    plain = raised[0].translate(_LOWERED)
    return f"^{plain} " if re.fullmatch(r"[+-]?[0-9.]*", plain) else f"^({plain}) "
