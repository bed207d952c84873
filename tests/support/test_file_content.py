"""A data file is read by its content, whatever its name, and as the program that wrote it meant it."""

import gzip
import shutil
import subprocess

import h5py
import numpy as np
import pytest
import scipy.io

import roaflow
from helpers.arrays import PLAIN, A, H, quietly
from helpers.common import save_v73
from helpers.octave import ELEMENT, MODEL, matrix, record
from roaflow import InputError
from roaflow.support.data.containers import read_contents

needs_octave = pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
MASS = np.array([[2.0, 0, 1], [0, 3, 0], [1, 0, 4]])
SPARSE = ["# nnz: 5", "# rows: 3", "# columns: 3", "1 1 2", "3 1 1", "2 2 3", "1 3 1", "3 3 4"]
MARKET = "%%MatrixMarket matrix coordinate real symmetric\n% a mass\n3 3 4\n1 1 2\n3 1 1\n2 2 3\n3 3 4"


def values_in(path):
    return read_contents(path, None)[0]


@pytest.fixture
def beside(tmp_path):
    """The model of `PLAIN`, with one part in a file of its own."""

    def load(part, name, content, encoding="utf-8"):
        np.savez(tmp_path / "model.npz", A=A, H=H)
        (tmp_path / name).write_text(content, encoding)
        (tmp_path / "model.toml").write_text(f'[arrays]\nfile = "model.npz"\n{part} = "{name}"')
        return roaflow.load(tmp_path / "model.toml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["side.txt", "side.csv", "side.mtx"])
@pytest.mark.parametrize(
    ("content", "energy"),
    [
        ("# Created by Octave\n" + record("w", "double_range", "# base", "2 8 3"), np.diag([2, 5, 8])),
        ("# a header of my own\n" + record("M", "sparse matrix", *SPARSE), MASS),
        (MARKET, MASS),
    ],
    ids=["range", "sparse", "market"],
)
def test_a_matrix_file_goes_by_its_content(beside, name, encoding, content, energy):
    system = beside("energy", name, content, encoding)
    assert (system.energy.tolist(), system.A.tolist()) == (energy.tolist(), A.tolist())


def test_a_file_of_several_arrays_is_not_taken_for_one_matrix(beside):
    with pytest.raises(InputError, match=r"side\.txt holds A, H, and not one matrix"):
        beside("E", "side.txt", MODEL)


@pytest.mark.parametrize("name", ["model.mat", "model.txt", "model", "model.mat.gz", "model.npz"])
@pytest.mark.parametrize("packing", [bytes, gzip.compress])
def test_a_whole_model_goes_by_its_content(tmp_path, name, packing):
    (tmp_path / name).write_bytes(packing(MODEL.encode()))
    assert quietly(tmp_path / name).fingerprint == PLAIN.fingerprint


def test_a_zipped_file_may_be_damaged_or_too_large(tmp_path):
    (tmp_path / "cut.mat").write_bytes(gzip.compress(MODEL.encode())[:-20])
    (tmp_path / "bomb.json").write_bytes(gzip.compress(bytes(65 * 2**20), 1))
    for name, cause in (("cut.mat", "zipped, and damaged"), ("bomb.json", "unpacks to more than")):
        with pytest.raises(InputError, match=cause):
            roaflow.load(tmp_path / name)


@pytest.mark.filterwarnings("ignore:commas in the numbers")
@pytest.mark.parametrize("declaration", ["sep=;", '"sep=;"', "SEP=\t", "sep=|"])
def test_a_declared_separator_holds(beside, declaration):
    system = beside("energy", "weights.csv", f"{declaration}\n1,5\n2,5\n3,25\n")
    assert system.energy.diagonal().tolist() == [1.5, 2.5, 3.25]


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?", "#WERT!", "#####", "Err:502"])
@pytest.mark.parametrize(
    ("rows", "cell"), [("{},0,0\n0,1,0\n0,0,1", "A1"), ("# M\n1,0,0\n0,1,{}\n0,0,1", "C3")]
)
def test_a_spreadsheets_error_is_named_by_its_cell(beside, error, rows, cell):
    with pytest.raises(InputError, match=rf"cell {cell}\); it is a spreadsheet's error"):
        beside("E", "mass.csv", rows.format(error))


@pytest.mark.parametrize(
    ("numbers", "elements"),
    [("1.8 1.9 0.05", [1.8, 1.85, 1.9]), ("3 1 -1", [3, 2, 1]), ("1 1.29 0.1", [1, 1.1, 1.2])],
)
def test_a_range_ends_where_octave_ends_it(tmp_path, numbers, elements):
    (tmp_path / "r.txt").write_text(record("r", "double_range", "# base, limit, increment", numbers))
    assert values_in(tmp_path / "r.txt")["r"].tolist() == [pytest.approx(elements, rel=1e-15)]


def octave(script, folder):
    (folder / "script.m").write_text(script)
    command = ["octave", "--no-gui", "--norc", "script.m"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=60)


@pytest.mark.exports
@needs_octave
def test_ranges_and_zipped_files_are_those_of_real_octave(tmp_path):
    random, lines = np.random.default_rng(0), []
    for number in range(600):
        step = int(random.integers(1, 30) * random.choice([-1, 1]))
        start, unit = int(random.integers(-3000, 3000)), int(random.integers(-4, 1))
        limit = start + step * int(random.integers(0, 40)) + int(random.choice([0, 0, 0, 1])) * np.sign(step)
        lines.append(f"r{number} = {start}e{unit}:{step}e{unit}:{limit}e{unit}; m{number} = [r{number}];")
    octave("\n".join([*lines, "save -text -zip ranges.txt r*", "save -v7 full.mat m*"]), tmp_path)
    assert gzip.decompress((tmp_path / "ranges.txt").read_bytes()).count(b"range\n") > 500
    ours, theirs = values_in(tmp_path / "ranges.txt"), scipy.io.loadmat(tmp_path / "full.mat")
    assert [each.tolist() for each in ours.values()] == [theirs[f"m{name[1:]}"].tolist() for name in ours]
    assert len(ours) == 600


def test_a_cell_array_is_read_column_by_column_in_every_format(tmp_path):
    cells = np.empty((2, 2), object)
    cells[:] = [[1.0, 3.0], [2.0, 4.0]]
    scipy.io.savemat(tmp_path / "classic.mat", {"c": cells})
    elements = (matrix(ELEMENT, [[each]]) for each in (1, 2, 3, 4))
    (tmp_path / "text.mat").write_text(record("c", "cell", "# rows: 2", "# columns: 2", *elements))
    save_v73(tmp_path / "new.mat", {"flat": (1.0, 2.0, 3.0, 4.0)})
    with h5py.File(tmp_path / "new.mat", "r+") as file:
        file["c"] = file["flat"][...].reshape(2, 2)
        file["c"].attrs["MATLAB_class"] = np.bytes_("cell")
    for name in ("classic.mat", "text.mat", "new.mat"):
        assert np.ravel(values_in(tmp_path / name)["c"]).tolist() == [1, 2, 3, 4], name


@pytest.mark.parametrize(
    "named", [{"E": "M"}, {"E": "other.M"}, {"E": MASS.tolist()}, {"A": "rom.A", "E": "M"}]
)
def test_naming_one_part_keeps_the_files_others(tmp_path, named):
    scipy.io.savemat(
        tmp_path / "m.mat", {"rom": {"A": A, "H": H, "energy": MASS}, "M": MASS, "other": {"M": MASS}}
    )
    system = quietly(tmp_path / "m.mat", arrays=named | {"ignore": "M,other.M"})
    assert (MASS @ system.A, system.energy.tolist()) == (pytest.approx(A), MASS.tolist())


def test_a_mass_matrix_in_its_own_file_keeps_the_models_parts(beside):
    assert pytest.approx(A) == MASS @ beside("E", "mass.csv", "2,0,1\n0,3,0\n1,0,4").A
