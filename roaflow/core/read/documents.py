"""Reads a TOML model file as people type one, into its sections."""

import json
import math
import re
import tomllib
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

from roaflow.arithmetic.rationals import TypedNumber, from_digits
from roaflow.core.read.steps import next_step_in, without_counters
from roaflow.core.read.tokens import (
    CONSTANTS,
    is_name,
    names_in,
    subscripted,
    without_comment,
)
from roaflow.support.errors import InputError, TooLargeError, unknown_name
from roaflow.support.text import canonical

_TABLES = ("parameters", "equations", "equilibrium", "energy")
_SECTIONS = (*_TABLES, "arrays", "limits", "symbols", "name", "description", "norm")
_WITHOUT_EXPRESSIONS = ("", "arrays", "symbols")
_STRING_OR_COMMENT = r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*\'|#[^\n]*'
_PYSINDY_SIDE = r"\(\s*(?P<state>[^()]+?)\s*\)\s*['’′]"
_PYSINDY_TERM = r"-?\d+\.\d+(?:e[+-]?\d+)?(?: +1| +[^\W\d]\w*+(?:\^\d+)?)*+"
_DERIVATIVES = [
    r"d\s*(?P<state>.+?)\s*/\s*dt",
    r"d/dt\s*(?P<state>.+)",
    _PYSINDY_SIDE,
    r"(?P<state>.+?)\s*['’′]",
    r"\\dot\{(?P<state>.+)\}",
]
_NEXT_NAME = r"(?P<state>.+?)_?(?:next|new)"
_DERIVATIVE_NAMES = [
    r"(?P<state>.+?)_?dot(?P<index>_?\d+)?",
    r"d(?P<state>.+?)_?dt(?P<index>_?\d+)?",
    r"d(?P<state>.+)",
]


_AS_PRINTED = (
    "the equations were read as PySINDy prints them, which rounds each coefficient and leaves out the "
    "smallest; from_pysindy takes the fitted model itself"
)


class Sections(NamedTuple):
    """The sections of a file. The `others` are those that only one kind of subject knows."""

    name: str
    is_named: bool
    tables: dict[str, dict[str, Any]]
    arrays: dict[str, Any]
    notes: list[str]
    others: dict[str, dict[str, Any]]
    limits: Any = None
    symbols: Any = None
    description: str = ""
    norm: str = ""
    is_map: bool = False


def parse_document(
    text: str, default_name: str, others: Collection[str], refuse_name: Callable[[str], None]
) -> Sections:
    """The file may also have these `others`. `refuse_name` may say better why any further one is refused."""
    sections = _sections(_parse_toml(text), (*_SECTIONS, *others), refuse_name)
    tables = {key: _table(key, sections.get(key, {})) for key in _TABLES}
    typed, unsigned = sections.get("equations", {}), tables["equations"]
    limits, steps = _limits(sections.get("limits", {})), list(map(next_step_in, typed))
    names = {step[1] for step in steps if step and step[1]}, set(unsigned), set(tables["parameters"])
    unsigned, tables["parameters"], limits = (
        without_counters(each, *names) for each in (unsigned, tables["parameters"], limits)
    )
    signed = {
        state: _with_signs(key, value) for key, (state, value) in zip(typed, unsigned.items(), strict=True)
    }
    tables["equations"] = signed if all(steps) else _by_state(tables | {"equations": signed})
    is_map = _is_a_map(typed, tables["equations"])
    _require_marked(typed, tables["equations"])
    notes = [_AS_PRINTED] * (signed != unsigned)
    arrays = _as_section("arrays", sections.get("arrays", {}))
    if arrays and tables["equations"]:
        raise InputError("a file has either [equations] or [arrays], and this one has both")
    own = {name: _as_section(name, sections[name]) for name in others if name in sections}
    for name in own if arrays else ():
        raise InputError(f"a file has either [{name}] or [arrays], and this one has both")
    return Sections(
        str(sections.get("name", default_name)),
        "name" in sections,
        tables,
        arrays,
        notes,
        own,
        limits,
        _table("symbols", sections.get("symbols", {})),
        str(sections.get("description", "")),
        _norm_name(sections.get("norm", "")),
        is_map,
    )


def _norm_name(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError('norm only names the norm, as in norm = "the wind speed"; set it under [energy]')
    return value


def _limits(section: Any) -> dict[str, Any]:
    """Return each limit by its name. One with no name stands under its own text."""
    if not isinstance(section, dict):
        raise InputError('limits must be a section, with lines like stall = "alpha <= 0.3" under [limits]')
    return dict(
        (f"{key}= {value}",) * 2 if key.rstrip().endswith(("<", ">")) else (key, value)
        for key, value in section.items()
    )


def _parse_toml(text: str) -> dict[str, Any]:
    """Read the text as TOML if it is that, so that it keeps its meaning, and else mend its lines first."""
    try:
        try:
            return tomllib.loads(_as_strict_toml(text) + "\n", parse_float=_with_every_digit)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_as_strict_toml(_mended(text)) + "\n", parse_float=_with_every_digit)
    except RecursionError:
        raise TooLargeError("the file is nested too deeply") from None
    except InputError:
        raise
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = (text + "\n").split("\n")[int(place[1]) - 1].strip()[:80] if place else ""
        raise InputError(f"not valid TOML: {error}" + (f", in {line!r}" if line else "")) from None


def _with_every_digit(text: str) -> float:
    return TypedNumber.of(from_digits(text)) if math.isfinite(float(text)) else float(text)


def _mended(text: str) -> str:
    """Quote bare keys and expressions; drop MATLAB's comments and semicolons. Lines keep their numbers."""
    text = re.sub(
        r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", lambda block: "\n" * block[0].count("\n"), text
    )
    lines, open_string, depth, section = text.split("\n"), "", 0, ""
    for number, line in enumerate(lines):
        if not open_string and not depth:
            if header := re.fullmatch(r"\s*\[\s*(\w+)\s*\]\s*(?:[#%].*)?", line):
                section = header[1].lower()
            line = _continued(lines, number)
            lines[number] = line = f"[{header[1]}]" if header else _mended_line(line, section)
        for mark in re.findall(r'"""|\'\'\'', line):
            open_string = "" if mark == open_string else open_string or mark
        if not open_string and not re.search(r'"""|\'\'\'', line):
            bare = re.sub(_STRING_OR_COMMENT, "", line)
            depth = max(depth + bare.count("[") - bare.count("]"), 0)
    return "\n".join(lines)


def _continued(lines: list[str], number: int) -> str:
    """Return the line, with any that MATLAB's ``...`` joins to it."""
    line, following = lines[number], number + 1
    while (
        "=" in line.partition("#")[0]
        and (start := without_comment(line)).endswith("...")
        and following < len(lines)
    ):
        line, lines[following], following = f"{start[:-3]} {lines[following]}", "", following + 1
    return line


def _mended_line(line: str, section: str) -> str:
    if line.lstrip().startswith("%"):
        return ""
    if section == "limits" and re.match(r"[^=#%]*[<>≤≥⩽⩾]", line) and not re.match(r'\s*"[^"]*"\s*=', line):
        bare = json.dumps(line.partition("#")[0].strip().strip("\"'“”"), ensure_ascii=False)
        return f"{bare} = {bare}"
    key, equals, value = line.replace("＝", "=").partition("=")
    if not equals or key.lstrip().startswith(("#", "[")) or "#" in key:
        return without_comment(line)
    key, value = key.strip(), value.strip()
    key = (
        key if re.fullmatch(r'"[^"]*"|\'[^\']*\'', key) else json.dumps(key.strip("“”„"), ensure_ascii=False)
    )
    if value.startswith(('"""', "'''")):
        return f"{key} = {value}"
    if quoted := re.fullmatch(r'("(?:[^"\\]|\\.)*"|\'[^\']*\'|[“„‘][^“”’]*[”“’])\s*[;,]?\s*([#%].*)?', value):
        return f"{key} = {quoted[1]}"
    whole = value.partition("#")[0].strip()
    value = without_comment(whole)
    is_sum = re.search(r"\]\s*[-+*/^]|\[[^\]\"']*[A-DF-Za-df-z]", value)
    has_parameters = section == "parameters" or section not in ("", *_SECTIONS)  # a kind's own section may
    is_range = has_parameters and re.fullmatch(r"\[[^][\"']*\]", value)
    if value.startswith(('"', "'", "[")) and not (is_sum or is_range):
        return f"{key} = {value}"
    # Only the reader of an expression knows the names, and so whether a comment could be part of it.
    kept = whole if "%" in whole and section not in _WITHOUT_EXPRESSIONS else value
    return f"{key} = {json.dumps(kept, ensure_ascii=False)}" if value not in ("true", "false") else line


def _as_strict_toml(text: str) -> str:
    """Mend what editors and papers put outside strings, and quote the keys that TOML 1.0 cannot take bare."""

    def mend(match: re.Match[str]) -> str:
        if match["key"] and not match["key"].isascii():
            return f'"{match["key"]}"'
        if match["curly"]:
            return f'"{match["curly"]}"'
        return (canonical(match[0]) or " ") if match["sign"] else match[0]

    pattern = (
        rf"{_STRING_OR_COMMENT}|[“„‘](?P<curly>[^\n“„”‘’\"]*)[”“’]"
        r"|(?<![\w-])(?P<key>[\w-]+)(?=[^\S\n]*=)|(?P<sign>[−–＝\u200b\ufeff]|[^\S\n\t ])"
    )
    return re.sub(pattern, mend, text)


def _sections(
    document: dict[str, Any], known: Collection[str], refuse_name: Callable[[str], None]
) -> dict[str, Any]:
    sections: dict[str, Any] = {}
    for key, value in document.items():
        name = key.strip().lower()
        if name not in known:
            refuse_name(key)
            raise InputError(unknown_name("section", key, known))
        if name in sections:
            raise InputError(f"the section [{name}] appears twice")
        sections[name] = value
    return sections


def _as_section(section: str, table: Any) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{section} must be a section, headed [{section}]")
    return table


def _table(section: str, table: Any) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in _as_section(section, table).items():
        name = canonical(key)
        for pattern in _DERIVATIVES if section == "equations" else ():
            if found := re.fullmatch(pattern, name):
                name = found["state"]
                break
        if section == "equations" and (step := next_step_in(key)):
            name = step[0]
        if not is_name(name := subscripted(name)):
            raise InputError(f"in [{section}], {key!r} is not a name: use letters, digits and _")
        if name in entries:
            raise InputError(f"in [{section}], {name!r} appears twice")
        entries[name] = value
    return entries


def _with_signs(key: str, value: Any) -> Any:
    """PySINDy prints ``(x)' = 2.000 1 + -0.500 x y^2``, with a space for each product."""
    if not isinstance(value, str):
        return value
    text = without_comment(canonical(value))
    if re.fullmatch(_PYSINDY_SIDE, canonical(key)):
        signed = re.sub(r"(?<=[\w)]) +(?=[^\W\d])|(?<=\d) +(?=1(?![\w.]))", "*", text)
    elif re.fullmatch(rf"{_PYSINDY_TERM}(?: +[+-] +{_PYSINDY_TERM})*+", text):
        signed = re.sub(r"(?<=\w) +(?=\w)", "*", text)
    else:
        return value
    return value if signed == text else signed + canonical(value)[len(text) :]  # with any comment


def _by_state(tables: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """A key like ``u_dot`` is the derivative of ``u`` if the file uses ``u`` and does not define it.

    Otherwise it is a state's own name, as in a second-order equation.
    """
    equations = tables["equations"]
    stems = {key: _stems(key) for key in equations}
    if not any(stems.values()):
        return equations
    texts = (each for each in (*equations.values(), *tables["parameters"].values()) if isinstance(each, str))
    used = set().union(*map(names_in, texts))
    undefined = used - equations.keys() - tables["parameters"].keys() - {*CONSTANTS}
    renamed = [
        (
            key
            if key in used and not re.fullmatch(_NEXT_NAME, key)
            else next((each for each in stems[key] if each in undefined), key)
        )
        for key in equations
    ]
    if len(set(renamed)) != len(renamed):
        raise InputError(f"in [equations], {max(renamed, key=renamed.count)!r} appears twice")
    return dict(zip(renamed, equations.values(), strict=True))


def _stems(key: str) -> list[str]:
    """Return the states whose derivative, or whose next value, `key` could name.

    An index may be joined on with ``_`` or without.
    """
    matches = filter(None, (re.fullmatch(each, key) for each in (_NEXT_NAME, *_DERIVATIVE_NAMES)))
    stems = [found["state"] + (found.groupdict().get("index") or "") for found in matches]
    return stems + [re.sub(r"_?(\d+)$", joined, each) for joined in (r"\1", r"_\1") for each in stems]


def _is_a_map(typed: dict[str, Any], equations: dict[str, Any]) -> bool:
    """Say whether each key gives the next step. One such key among others has no reading."""
    stepped = [
        key
        for key, state in zip(typed, equations, strict=True)
        if next_step_in(key) or (re.fullmatch(_NEXT_NAME, canonical(key)) and state != canonical(key))
    ]
    for other in (key for key in typed if stepped and key not in stepped):
        raise InputError(
            f"in [equations], {stepped[0]!r} is the next step of a map, and {other!r} is not; a file holds "
            "either a map or differential equations, and a helper term belongs under [parameters]"
        )
    return bool(stepped)


def _require_marked(typed: dict[str, Any], equations: dict[str, Any]) -> None:
    """Among marked derivatives, a bare name is as likely a helper term that was pasted with them."""
    bare = [
        state for key, state in zip(typed, equations, strict=True) if subscripted(canonical(key)) == state
    ]
    if 0 < len(bare) < len(equations):
        raise InputError(
            f"in [equations], {bare[0]} has no mark of a derivative, as others have, so it could be a state "
            f"or a term; write {bare[0]}' for a state, or move it to [parameters]"
        )
