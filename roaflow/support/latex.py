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

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_NAME = re.compile(r"(?P<stem>[A-Za-z]+|[Α-ω])(?:_?(?P<digits>[0-9]+)|_(?P<word>[A-Za-z][A-Za-z0-9]*))?")


def latex_name(name: str) -> str:
    """For a formula: ``gamma`` in Greek, and ``x1`` or ``L_x`` with a subscript. An odd name is text."""
    if not (found := _NAME.fullmatch(name)) or latex_text(found["stem"]).startswith("U+"):
        return latex_word(name)
    index = found["digits"] or (found["word"] and _letters(found["word"]))
    return _letters(found["stem"]) + (f"_{{{index}}}" if index else "")


def greek_letter(name: str) -> str:
    """The letter itself, if the name spells one out."""
    if name not in _LETTERS.split():
        return name
    case = "SMALL" if name.islower() else "CAPITAL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


def latex_word(name: str) -> str:
    return rf"\mbox{{\textit{{{latex_text(name)}}}}}"


def _letters(word: str) -> str:
    if word in _LETTERS.split():
        return f"\\{word}"
    return latex_text(word).strip("$") if len(word) == 1 else rf"\mathit{{{word}}}"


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
