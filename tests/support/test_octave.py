"""Octave's text format. The records have the form that Octave 7 gives them."""

import io
import zipfile

import numpy as np
import pytest
import scipy.io

import roaflow
from helpers.arrays import PLAIN, A, H, S, quietly
from helpers.octave import ELEMENT, MODEL, matrix, record
from roaflow import InputError

OCTAVE = """# Created by Octave 9.2.0
# name: rom
# type: scalar struct
# ndims: 2
 1 1
# length: 4
# name: L
# type: sparse matrix
# nnz: 5
# rows: 3
# columns: 3
1 1 -2
1 2 1
2 2 -3
2 3 1
3 3 -1

# name: Q
# type: matrix
# ndims: 3
 3 3 3
{cube}

# name: E
# type: diagonal matrix
# rows: 3
# columns: 3
1
1
1

# name: states
# type: cell
# rows: 1
# columns: 3
{names}

# name: f
# type: function handle
@<anonymous>
@(x) x

# name: steps
# type: scalar
12
"""


def test_octaves_text_format(tmp_path):
    names = "".join(
        f"# name: <cell-element>\n# type: sq_string\n# elements: 1\n# length: 1\n{each}\n\n" for each in "abc"
    )
    text = OCTAVE.format(cube="\n".join(map(str, S.ravel(order="F"))), names=names)
    (tmp_path / "model.mat").write_text(text)
    system = quietly(tmp_path / "model.mat")
    assert (system.fingerprint, system.states) == (PLAIN.fingerprint, tuple("abc"))
    (tmp_path / "model.mat").write_text(text[:300])
    with pytest.raises(InputError, match="damaged"):
        roaflow.load(tmp_path / "model.mat")


def cell(name, *items):
    return record(name, "cell", "# rows: 1", f"# columns: {len(items)}", *items)


def handle(name, *captured):
    return record(name, "function handle", "@<anonymous>", "@(x) x", f"# length: {len(captured)}", *captured)


STALE, MASS = matrix("A", 50 * A), matrix("E", np.eye(3) / 50)
SCOPED = ["# subtype: scopedfunction", "f", "# rows: 1", "# columns: 1", matrix(ELEMENT, [[1]])]
HOLDERS = {
    "handle": handle("f", STALE, MASS),
    "handle in a handle": handle("f", handle("g", STALE), MASS),
    "handle in a cell": cell("f", handle(ELEMENT, STALE, MASS), matrix(ELEMENT, [[1]])),
    "scoped handle in a cell": cell("f", record(ELEMENT, "function handle", *SCOPED), handle(ELEMENT, MASS)),
    "object": record("f", "class", "# classname: c", "# length: 1", cell("E", matrix(ELEMENT, A))),
    "array of structs": record("f", "struct", "# ndims: 2", "1 2", "# length: 1", cell("A", STALE, STALE)),
    "index": record("f", "lazy_index", matrix("index_value", [[1, 2]])),
    "text": record("f", "string", "# elements: 1", f"# length: {len(MASS) + 3}", f"é\n{MASS}"),
    "text cube": record("f", "sq_string", "# ndims: 3", f"1 1 {len(MASS)}", MASS),
}


@pytest.mark.parametrize("holder", HOLDERS.values(), ids=HOLDERS)
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_what_a_value_holds_never_passes_for_a_variable(tmp_path, holder, line_end):
    (tmp_path / "model.mat").write_text(MODEL + holder + matrix("last", [[1]]), "utf-8", newline=line_end)
    system = quietly(tmp_path / "model.mat")
    assert (system.fingerprint, list(system.reading.unused)) == (PLAIN.fingerprint, ["f", "last"])


def test_ranges_and_permutations_are_arrays(tmp_path):
    weights = record("energy", "double_range", "# base, limit, increment", "1 2.2 0.5")
    mass = record("E", "permutation matrix", "# size: 3", "# orient: r", "2", "3", "1")
    (tmp_path / "model.mat").write_text(MODEL + weights + mass)
    system = quietly(tmp_path / "model.mat")
    assert (np.diag(system.energy).tolist(), system.A[[1, 2, 0]].tolist()) == ([1, 1.5, 2], A.tolist())


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_a_repeated_name_is_refused_in_every_format(tmp_path):
    (tmp_path / "octave.mat").write_text(MODEL + STALE)
    (tmp_path / "nested.json").write_text('{"m.A": [[-1]], "m": {"A": [[-9]], "H": [[1]]}}')
    scipy.io.savemat(binary := io.BytesIO(), {"A": A, "H": H})
    (tmp_path / "binary.mat").write_bytes(binary.getvalue() + binary.getvalue()[128:])
    np.savez(tmp_path / "zipped.npz", A=A, H=H)
    with zipfile.ZipFile(tmp_path / "zipped.npz", "a") as archive:
        archive.writestr("A.npy", archive.read("A.npy"))
    for name in ("octave.mat", "nested.json", "binary.mat", "zipped.npz"):
        with pytest.raises(InputError, match=r"'(m\.)?[AH]' appears twice"):
            roaflow.load(tmp_path / name)
