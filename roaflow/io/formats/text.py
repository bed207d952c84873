"""Turns the bytes of a text file, as people save it, into text."""

import codecs
import re
import unicodedata

from roaflow.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1253", "cp1251", "cp1250", "cp932")
_SIGNS = str.maketrans(
    dict.fromkeys("−–‐‑‒—", "-")
    | dict.fromkeys("·×⋅∙•∗・", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2062\ufeff", "")
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_LOWERED = str.maketrans(_RAISED + "˙", "0123456789+-.")
# A number that is only partly raised, a raised fraction, and a decimal point that looks like a product.
_DOUBTFUL = re.compile(rf"[0-9]\.[{_RAISED}]|[{_RAISED}][/⁄∕][₀-₉]|(?<![\w.])0[·⋅∙][0-9]")


def decodings(data: bytes, encoding: str | None = None) -> dict[str, str]:
    """Return the text under each encoding that the bytes could be in, the likeliest first.

    There is one entry unless the file is in a legacy code page, which nothing in a file marks.
    """
    known = encoding or _marked_encoding(data)
    texts: dict[str, str] = {}
    for name in [known] if known else _likely_code_pages(data):
        try:
            text = data.decode(name).lstrip("\ufeff").rstrip("\x1a\x00")
        except LookupError:
            raise InputError(f"unknown encoding {name!r}") from None
        except UnicodeError:
            continue
        texts[name] = re.sub("\r+\n|[\r\x85\u2028\u2029]", "\n", text)
    if not texts:
        raise InputError(f"the file is not valid {known or 'text'}; save it as UTF-8")
    return texts


def as_single_bytes(data: bytes) -> bytes:
    """Text with one byte for each ASCII character, and no byte-order mark."""
    encoding = _marked_encoding(data)
    wide = encoding not in (None, "utf-8")
    return (data.decode(str(encoding), "replace").encode() if wide else data).removeprefix(codecs.BOM_UTF8)


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if 4 * data.count(0) > len(data):  # the high bytes of UTF-16 without a mark
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeError:
        return None
    return "utf-8"


def _likely_code_pages(data: bytes) -> list[str]:
    # An accented letter stands inside a word, and a Greek symbol stands alone. 0xD7 is the times sign.
    lone_letter = re.search(rb"(?<![A-Za-z\xc0-\xff])[\xc1-\xd6\xd8-\xf6\xf8\xf9](?![A-Za-z\xc0-\xff])", data)
    return sorted(_CODE_PAGES, key=lambda name: not (lone_letter and name == "cp1253"))


def code_page_note(name: str, code_page: str) -> str:
    return f"{name} is not Unicode, and was read as {code_page}; if names look wrong, give the encoding"


def canonical(text: str) -> str:
    """Return typeset signs as plain ones, with one spelling for look-alike letters such as µ and μ."""
    if text.isascii():
        return text.strip()
    if doubtful := _DOUBTFUL.search(text):
        raise InputError(f"{doubtful[0]!r} could be read in two ways; write it with plain digits and signs")
    text = re.sub(f"[{_RAISED}]+(?:[.˙][{_RAISED}]+)*", _as_exponent, text)
    text = re.sub(r"(?<=[\w)])\u2062(?=[\w(])", "*", text)  # the invisible sign of a product
    # A vulgar fraction is bracketed, or the normal form of 1/½ would read 1/1/2.
    text = re.sub("[¼-¾⅐-⅞]", lambda match: f"({match[0]})", text)
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def _as_exponent(raised: re.Match[str]) -> str:
    plain = raised[0].translate(_LOWERED)
    return f"^{plain} " if re.fullmatch(r"[+-]?[0-9.]*", plain) else f"^({plain}) "
