"""What several test files share."""

import json
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import scipy.sparse
from typer.testing import CliRunner

import roaflow
from roaflow.arithmetic.rationals import decimal, rounded
from roaflow.cli.commands import app
from roaflow.core.read.expansion import Expansion
from roaflow.core.read.parsing import parse
from roaflow.solvers.geometry import transform_quadratic

ROOT = Path(__file__).parents[2]
FIXTURES = ROOT / "tests" / "fixtures"
TWO_STATE = ROOT / "examples" / "two_state.toml"
LORENZ = ROOT / "examples" / "lorenz.toml"
COMMAND = [sys.executable, "-P", "-m", "roaflow"]


def run(*arguments, cwd=None, **environment):
    """The command line, in a process of its own."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        cwd=cwd,
        env=os.environ | {"PYTHONUTF8": "1"} | {key: str(value) for key, value in environment.items()},
        timeout=300,
    )


def invoke(*arguments):
    """The command line, in this process."""
    return CliRunner().invoke(app, list(map(str, arguments)))


def read_polynomial(text, states=(), constants=None):
    """The rounded coefficient of each monomial."""
    numbers = {name: decimal(value) for name, value in (constants or {}).items()}
    terms = Expansion(states, numbers).of(parse(text, states, numbers))
    return {monomial: rounded(each) for monomial, each in terms.items()}


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def in_coordinates(system, T, time=1.0, energy=None):
    """The system for y, where x = T y, with time in new units."""
    inverse = np.linalg.inv(T)
    S = transform_quadratic(system.S, T, inverse)
    return roaflow.QuadraticSystem(time * inverse @ system.A @ T, time * S, energy=energy)


def growth(system, P, x):
    """dV/dt at a state or at each row."""
    return 2 * np.sum(x @ P * system.rhs(x), axis=-1)


class Claims(roaflow.Method):
    """Claims whatever it is given."""

    def __init__(self, P, is_global=False):
        self.P, self.is_global = P, is_global

    def propose(self, system, run):
        return roaflow.Candidate(self.P, self.is_global)


class TooTight(roaflow.QuadraticConstraint):
    """Cauchy-Schwarz with its factor shrunk, which is false."""

    def __init__(self, shrink=0.5):
        self.shrink = shrink

    def bounds(self, system):
        units = np.eye(system.n)
        return [
            roaflow.Bound.on_product(e, e, [self.shrink * S]) for e, S in zip(units, system.S, strict=True)
        ]


def fake_plugin(site, name, source):
    (site / f"{name}.py").write_text(source)
    (site / f"{name}-1.dist-info").mkdir()
    (site / f"{name}-1.dist-info" / "METADATA").write_text(
        f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n"
    )
    (site / f"{name}-1.dist-info" / "entry_points.txt").write_text(f"[roaflow]\nparts = {name}\n")


def save_v73(path, arrays):
    """As MATLAB writes HDF5: a 512-byte header, reversed axes, and a class attribute on every value."""

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, each in value.items():
                put(node, key, each)
        elif scipy.sparse.issparse(value):
            columns, node, kind = value.tocsc(), group.create_group(name), "double"
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            node["data"], node["ir"], node["jc"] = (
                columns.data,
                columns.indices.astype("u8"),
                columns.indptr.astype("u8"),
            )
        elif isinstance(value, str):
            node, kind = (
                group.create_dataset(name, data=np.array([[ord(each)] for each in value], "u2")),
                "char",
            )
            node.attrs["MATLAB_int_decode"] = np.int32(2)
        elif isinstance(value, tuple):
            pool = group.file.require_group("#refs#")
            cells = [put(pool, f"{name}{index}", each).ref for index, each in enumerate(value)]
            node, kind = group.create_dataset(name, data=np.array(cells, h5py.ref_dtype)[:, None]), "cell"
        elif value is None:  # an object, whose numbers only point into a subsystem
            node, kind = (
                group.create_dataset(name, data=np.array([[0xDD000000, 2, 1, 1, 1, 1]], "u4")),
                "string",
            )
            node.attrs["MATLAB_object_decode"] = np.int32(3)
        elif not np.size(value):
            node, kind = group.create_dataset(name, data=np.zeros(2, "u8")), "double"
            node.attrs["MATLAB_empty"] = np.uint8(1)
        else:
            node = group.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
            kind = {"float64": "double", "float32": "single", "complex128": "double"}.get(
                node.dtype.name, node.dtype.name
            )
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in arrays.items():
            put(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


# With these as well, a model cannot be kept as it was written.
TOO_MANY_FOR_BOXES = "\n".join(f"spare{each} = -spare{each}" for each in range(12))
