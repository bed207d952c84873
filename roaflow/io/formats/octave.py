"""Octave's text format, which its ``save`` writes by default."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from roaflow.io.formats.entries import Contents, unless_too_large, unsupported
from roaflow.support.errors import InputError

_KEYWORD = re.compile(r"[#%] (\w+): ?(.*)")


def is_octave_text(data: bytes) -> bool:
    return bool(re.match(rb"(\xef\xbb\xbf)?\s*[#%] (Created by Octave|name:)", data))


def read_octave(text: str) -> Contents:
    reader, contents = _Reader(text), Contents()
    while reader.next_variable():
        contents |= reader.variable("")
    return contents


class _Reader:
    def __init__(self, text: str) -> None:
        self._lines, self._place = text.split("\n"), 0

    def next_variable(self) -> bool:
        while self._place < len(self._lines) and not self._lines[self._place].startswith(
            ("# name:", "% name:")
        ):
            self._place += 1
        return self._place < len(self._lines)

    def _line(self) -> str:
        if self._place >= len(self._lines):
            raise InputError("the file is damaged: it ends inside a variable")
        self._place += 1
        return self._lines[self._place - 1]

    def _optional(self, keyword: str) -> str | None:
        found = _KEYWORD.match(self._lines[self._place]) if self._place < len(self._lines) else None
        if not found or found[1] != keyword:
            return None
        self._place += 1
        return found[2].strip()

    def _required(self, keyword: str) -> str:
        if (value := self._optional(keyword)) is None:
            raise InputError(f"the file is damaged: line {self._place + 1} should give the {keyword}")
        return value

    def _numbers(self, count: int) -> np.ndarray:
        words: list[str] = []
        while len(words) < count:
            words += self._line().replace("NA", "NaN").split()
        if len(words) != count:
            raise InputError(f"the file is damaged: line {self._place} has too many numbers")
        if words and words[0].startswith("("):
            return np.array([complex(*map(float, each.strip("()").split(","))) for each in words])
        return np.array(words, float)

    def _shape(self) -> tuple[tuple[int, ...], bool]:
        """The dimensions, and whether the entries follow row by row."""
        if (count := self._optional("ndims")) is not None:
            return tuple(int(each) for each in self._numbers(int(count))), False
        return (int(self._required("rows")), int(self._required("columns"))), True

    def variable(self, prefix: str) -> Contents:
        """One variable; a struct gives an entry for each field."""
        if not self.next_variable():
            raise InputError("the file is damaged: it ends inside a struct or a cell")
        name, kind = prefix + self._required("name"), self._required("type").removeprefix("global ")
        if kind not in ("scalar struct", "struct"):
            return {name: self._value(name, kind)}
        self._shape()
        fields: Contents = {}
        for _ in range(int(self._required("length"))):
            fields |= self.variable(f"{name}.")
        is_single = kind == "struct" and all(
            isinstance(each, list) and len(each) == 1 for each in fields.values()
        )
        if kind == "struct" and not is_single:
            return {name: unsupported(name, "an array of structs")}
        return {key: value[0] for key, value in fields.items()} if is_single else fields

    def _value(self, name: str, kind: str) -> Any:
        if kind in ("string", "sq_string"):
            return [self._text() for _ in range(int(self._optional("elements") or 0))]
        if kind == "cell":
            cells = [self.variable(f"{name}.") for _ in range(math.prod(self._shape()[0]))]
            return [next(iter(each.values())) if len(each) == 1 else None for each in cells]
        if kind.endswith("scalar") or kind == "bool":
            return self._numbers(1).reshape(1, 1)
        if not kind.endswith("matrix") or kind == "permutation matrix":
            return unsupported(name, f"an Octave {kind}")
        stored = int(self._required("nnz")) if kind.startswith("sparse") else None
        shape, by_rows = self._shape()
        if too_large := unless_too_large(name, shape):
            return too_large
        if stored is not None:
            return (
                self._sparse(name, shape, stored) if "complex" not in kind else unsupported(name, "complex")
            )
        if "diagonal" in kind:
            return np.eye(shape[0], shape[1]) * np.pad(self._numbers(min(shape)), (0, shape[1] - min(shape)))
        return self._numbers(math.prod(shape)).reshape(shape, order="C" if by_rows else "F")

    def _text(self) -> str:
        length = int(self._required("length"))
        text = self._line()
        while len(text.encode()) < length:
            text += "\n" + self._line()
        return text

    def _sparse(self, name: str, shape: tuple[int, ...], stored: int) -> np.ndarray:
        triples, matrix = self._numbers(3 * stored).reshape(-1, 3), np.zeros(shape)
        if np.any(triples[:, :2] < 1) or np.any(triples[:, :2] > shape):
            raise InputError(f"the file is damaged: {name} has an index outside its shape")
        matrix[*(triples[:, :2].T.astype(int) - 1)] = triples[:, 2]
        return matrix
