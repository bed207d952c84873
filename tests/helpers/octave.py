"""Pieces of Octave's text format."""

from helpers.arrays import A, H


def record(name, kind, *lines):
    return "\n".join([f"# name: {name}", f"# type: {kind}", *lines, "", ""])


def matrix(name, array):
    rows = (" ".join(map(str, row)) for row in array)
    return record(name, "matrix", f"# rows: {len(array)}", f"# columns: {len(array[0])}", *rows)


MODEL, ELEMENT = "# Created by Octave 7.3.0\n" + matrix("A", A) + matrix("H", H), "<cell-element>"
