"""Text and numbers for LaTeX, with no package. A name from a file stays text."""

import re
import unicodedata

from roaflow.support.formatting import printable

_SPECIALS = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, [ and * would be read as its options
    "*": "{*}",
    "²": "$^2$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "→": r"$\to$",
    "·": r"$\cdot$",
}
_GREEK = re.compile(
    r"(?:SMALL LETTER (?!OMICRON|FINAL)"
    r"|CAPITAL LETTER (?=GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|PHI|PSI|OMEGA))(\w+)$"
)


def latex_text(text: str) -> str:
    return "".join(map(_latex_character, printable(text)))


def _latex_character(character: str) -> str:
    if character.isascii() or character in _SPECIALS:
        return _SPECIALS.get(character, character)
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and (greek := _GREEK.search(name)) and "Α" <= character <= "ω":
        word = greek[1].replace("LAMDA", "LAMBDA")
        return f"$\\{word.lower() if 'SMALL' in name else word.capitalize()}$"
    is_accented_latin = "À" <= character <= "ÿ" and character not in "ÐÞðþ"
    return character if is_accented_latin else f"U+{ord(character):04X}"


def latex_numbers(formula: str) -> str:
    """Spell out the powers of ten in a formula of our own."""
    return re.sub(r"(?<=\d)e([+-]\d+)", lambda found: rf"\times 10^{{{int(found[1])}}}", formula)
