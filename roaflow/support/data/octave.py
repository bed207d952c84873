"""Octave's text format, which its ``save`` writes by default.

A file is a list of records, each with a name and a type. Some types hold further records, and nothing
marks where those end, so each must be counted. One that is missed would pass for a variable.
"""

import math
import re
from typing import Any

import numpy as np

from roaflow.support.data.entries import Contents, Unread, cell_list, flattened, unless_too_large, unsupported
from roaflow.support.errors import InputError
from roaflow.support.files import without_repeated_keys
from roaflow.support.text import decoded

_KEYWORD = re.compile(r"[#%] (\w+): ?(.*)")
_RECORD = ("# name:", "% name:")


def read_octave(data: bytes, encoding: str | None) -> Contents:
    reader, records = _Reader(data, encoding), []
    while reader.has_record():
        records.append(reader.record())
    return flattened(without_repeated_keys(records))


class _Reader:
    def __init__(self, data: bytes, encoding: str | None) -> None:
        text, code_page = decoded(data, encoding)
        # Octave counts the length of a string in bytes, so each byte stays one character until then.
        self._encoding, self._place = code_page or "utf-8", 0
        self._lines = text.encode(self._encoding).decode("latin-1").split("\n")

    def has_record(self) -> bool:
        """Move to the next record, past blank lines and comments."""
        while self._place < len(self._lines) and not self._lines[self._place].startswith(_RECORD):
            if (line := self._line().strip(" \t\r\x1a\0")) and line[0] not in "#%":
                raise InputError(f"the file is damaged: line {self._place} belongs to no variable")
        return self._place < len(self._lines)

    def record(self) -> tuple[str, Any]:
        """A name and its value. That of a struct is a dict."""
        if not self.has_record():
            raise InputError("the file is damaged: it ends inside a variable that holds others")
        name = self._required("name")
        return name, self._value(name, self._required("type").removeprefix("global "))

    def _records(self, count: int) -> list[tuple[str, Any]]:
        return [self.record() for _ in range(count)]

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

    def _value(self, name: str, kind: str) -> Any:
        if kind.endswith("struct"):
            return self._struct(name, kind)
        if kind.endswith("string"):
            return self._strings(name)
        if kind == "cell":
            return cell_list(each for _, each in self._records(math.prod(self._shape()[0])))
        if kind == "lazy_index":  # what find returns
            return self.record()[1]
        if kind.endswith("scalar") or kind == "bool":
            return self._numbers(1).reshape(1, 1)
        if kind in ("range", "double_range"):
            return self._range(name)
        if kind == "permutation matrix":
            return self._permutation(name)
        return self._matrix(name, kind) if kind.endswith("matrix") else self._skipped(name, kind)

    def _skipped(self, name: str, kind: str) -> Unread:
        """Pass over a value, and the records that it holds: an object's fields, or what a handle captured."""
        sizes = {}
        while self._place < len(self._lines) and not self._lines[self._place].startswith(_RECORD):
            if (found := _KEYWORD.match(self._line())) and found[1] in ("length", "rows", "columns"):
                sizes[found[1]] = int(found[2])
        self._records(sizes.get("length", sizes.get("rows", 0) * sizes.get("columns", 0)))
        return unsupported(name, f"an Octave {'object' if kind == 'class' else kind}")

    def _struct(self, name: str, kind: str) -> Any:
        shape = self._shape()[0]
        fields = without_repeated_keys(self._records(int(self._required("length"))))
        if kind == "scalar struct":
            return fields
        if math.prod(shape) != 1:
            return unsupported(name, "an array of structs")
        return {key: cell[0] for key, cell in fields.items()}

    def _strings(self, name: str) -> Any:
        if (count := self._optional("elements")) is None:
            self._text(math.prod(self._shape()[0]))
            return unsupported(name, "text of more than two dimensions")
        return [self._text(int(self._required("length"))) for _ in range(int(count))]

    def _text(self, length: int) -> str:
        lines = [self._line()]
        length -= len(lines[0])
        while length > 0:
            lines.append(self._line())
            length -= len(lines[-1]) + 1
        return "\n".join(lines).encode("latin-1").decode(self._encoding, "replace")

    def _range(self, name: str) -> Any:
        self._line()  # it names the three numbers
        start, limit, step = self._numbers(3)
        if not np.isfinite([start, limit, step]).all():
            return unsupported(name, "an endless range")
        if not step:  # old versions store a constant row so, with its length for a limit
            return unless_too_large(name, (1, int(limit))) or np.full((1, int(limit)), start)
        count = _range_length(start, limit, step)
        return unless_too_large(name, (1, count)) or np.clip(
            start + step * np.arange(count)[None], *sorted([start, limit])
        )

    def _permutation(self, name: str) -> Any:
        size, by_columns = int(self._required("size")), self._required("orient") == "c"
        order = self._numbers(size).astype(int) - 1
        if too_large := unless_too_large(name, (size, size)):
            return too_large
        return np.eye(size)[:, order] if by_columns else np.eye(size)[order]

    def _matrix(self, name: str, kind: str) -> Any:
        stored = int(self._required("nnz")) if kind.startswith("sparse") else None
        shape, by_rows = self._shape()
        if (too_large := unless_too_large(name, shape)) or kind == "sparse complex matrix":
            skipped = self._skipped(name, kind)
            return too_large or skipped
        if stored is not None:
            return self._sparse(name, shape, stored)
        if "diagonal" in kind:
            return np.eye(shape[0], shape[1]) * np.pad(self._numbers(min(shape)), (0, shape[1] - min(shape)))
        return self._numbers(math.prod(shape)).reshape(shape, order="C" if by_rows else "F")

    def _sparse(self, name: str, shape: tuple[int, ...], stored: int) -> np.ndarray:
        triples, matrix = self._numbers(3 * stored).reshape(-1, 3), np.zeros(shape)
        if np.any(triples[:, :2] < 1) or np.any(triples[:, :2] > shape):
            raise InputError(f"the file is damaged: {name} has an index outside its shape")
        matrix[*(triples[:, :2].T.astype(int) - 1)] = triples[:, 2]
        return matrix


def _range_length(start: float, limit: float, step: float) -> int:
    """As Octave counts: an element that misses the limit only by rounding is the last one."""
    slack, sign = 3 * np.finfo(float).eps, np.sign(step)
    if sign * (limit - start) < 0:
        return 0
    if sign * (start + step) > sign * limit:
        return 1

    def ends_on_the_limit(count: int) -> bool:
        last = start + (count - 1) * step
        return bool(abs(last - limit) < slack * max(abs(last), abs(limit)))

    steps = (limit - start + step) / step
    count = math.floor(steps + slack * (1 + math.floor(steps)))
    return next(filter(ends_on_the_limit, (count, count - 1, count + 1)), count)
