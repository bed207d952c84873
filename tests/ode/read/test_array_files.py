import json

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import roaflow
from helpers.common import save_v73
from roaflow import InputError
from roaflow.io import read_model

WKH = roaflow.load("wkh", Re=8)  # every coefficient is exact in single precision
A, S = WKH.A, WKH.S
LOPSIDED = np.tril(S) + np.tril(S, -1)
COMPACT = LOPSIDED[:, *np.tril_indices(4)]


@pytest.fixture(params=["npz", "json", "mat", "v73.mat"])
def save(request, tmp_path):
    def write(**arrays):
        path = tmp_path / f"model.{request.param}"
        dense = {
            name: value.toarray() if scipy.sparse.issparse(value) else value for name, value in arrays.items()
        }
        if request.param == "npz":
            np.savez_compressed(path, **dense)
        elif request.param == "json":
            path.write_text(
                json.dumps({name: np.asarray(value).tolist() for name, value in dense.items()}, default=str)
            )
        else:
            (scipy.io.savemat if request.param == "mat" else save_v73)(path, arrays)
        return path

    return write


@pytest.mark.parametrize(
    "arrays",
    [
        {"A": A, "S": S},
        {"L": A, "Q": LOPSIDED, "unrelated": np.arange(3)},
        {"A": A.astype(np.float32), "H": LOPSIDED.reshape(4, 16).astype(np.int8), "c": np.zeros((4, 1))},
        {
            "A": scipy.sparse.csc_array(A),
            "H": scipy.sparse.csr_array(COMPACT),
            "C": np.zeros((1, 4)),
            "compact_order": "column",
        },
        {"A": A, "Q": np.moveaxis(LOPSIDED, 0, 2), "equation_axis": 2},
    ],
)
def test_every_layout_in_every_format_gives_the_same_system(save, arrays):
    assert roaflow.load(save(**arrays)).fingerprint == WKH.fingerprint


def test_a_constant_is_shifted_away_and_the_radius_is_the_same(save):
    laminar = np.array([0, 0, 0, 1.0])
    linear = WKH.jacobian(-laminar)
    system = roaflow.load(save(L=linear, Q=S, C=-linear @ laminar))
    assert system.equilibrium == pytest.approx(laminar)
    assert roaflow.certify(system, "tensor").radius == roaflow.certify(WKH, "tensor").radius


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"A": A, "L": A, "S": S}, "ambiguous: A and L"),
        ({"A": A, "S": S, "H": COMPACT}, "ambiguous: S and H"),
        ({"B": A, "S": S}, "no linear part.*B"),
        ({"A": A}, "no quadratic part"),
        ({"A": A[:3], "S": S}, "square"),
        ({"A": A, "S": S.reshape(16, 4)}, r"shape \(16, 4\).*\(4, 16\)"),
        ({"A": A, "S": S, "c": np.zeros((2, 2))}, "row or a column of 4"),
        ({"A": A, "S": S * np.nan}, "NaN"),
        ({"A": A + 1j, "S": S}, "complex|must hold numbers"),
        ({"A": -np.eye(300), "S": S}, "limit is 256"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(save, arrays, cause):
    with pytest.raises(InputError, match=cause):
        roaflow.load(save(**arrays))


def test_another_index_order_that_is_lossless_is_pointed_out(save):
    weights = np.array([1, 2, 4, 8.0])
    path = save(A=A, Q=np.moveaxis(S / weights[:, None, None], 0, 2), energy=np.diag(weights))
    with pytest.raises(InputError, match="third index is the equation"):
        roaflow.load(path)
    assert not roaflow.load(read_model(path, equation_axis=0)).is_lossless
    assert roaflow.load(read_model(path, equation_axis=2)).is_lossless
    with pytest.raises(InputError, match="lossless, or nearly, only by row"):
        roaflow.load(save(A=A, H=LOPSIDED.swapaxes(1, 2)[:, *np.triu_indices(4)]))


def test_an_unstable_file_loads_and_is_refused_with_its_eigenvalue(save):
    system = roaflow.load(save(L=np.array([[0.04368, -0.9555], [0.9555, 0.04368]]), Q=np.ones((2, 2, 2))))
    with pytest.raises(roaflow.UnstableSystemError, match=r"0\.0437 ± 0\.956i"):
        roaflow.certify(system)


def test_matlab_cells_hold_the_matrices_and_the_names(tmp_path):
    cells = np.empty(4, object)
    cells[:] = [scipy.sparse.csc_array(S[0]), *S[1:]]
    scipy.io.savemat(
        tmp_path / "m.mat", {"A": A, "S": cells, "states": np.array(WKH.states, object), "c": []}
    )
    system = roaflow.load(tmp_path / "m.mat")
    assert (system.fingerprint, system.states) == (WKH.fingerprint, WKH.states)


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    np.savez(tmp_path / "m.npz", A=A, S=np.array([Trap()]))
    with pytest.raises(InputError, match="pickled"):
        roaflow.load(tmp_path / "m.npz")
    assert not (tmp_path / "ran").exists()


def test_a_huge_array_is_refused_from_its_header(tmp_path):
    with h5py.File(tmp_path / "m.mat", "w") as file:
        file["A"] = A
        file.create_dataset("S", (10**4,) * 3, float, chunks=(8, 8, 8))
    with pytest.raises(roaflow.TooLargeError):
        roaflow.load(tmp_path / "m.mat")


@settings(max_examples=8)
@given(share=st.floats(0, 0.95))
def test_a_truncated_file_gets_our_error(save, share):
    path = save(A=A, S=S)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(
        InputError, match=r": (the file is (empty|damaged)|not valid JSON|there is no \w+ part)"
    ):
        roaflow.load(path)


def test_a_missing_file_and_an_unknown_kind_are_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent\.toml"):
        roaflow.load(str(tmp_path / "absent.toml"))
    (tmp_path / "m.pkl").touch()
    with pytest.raises(InputError, match="not a model file"):
        roaflow.load(tmp_path / "m.pkl")


def test_a_missing_library_is_not_called_damage(tmp_path, monkeypatch):
    def too_old(data, kind):
        raise ImportError("no such function")

    monkeypatch.setattr("roaflow.support.data.containers._read_apart", too_old)
    (tmp_path / "model.mat").write_bytes(b"MATLAB 5.0")
    with pytest.raises(roaflow.InputError, match="missing or too old: no such function"):
        roaflow.load(tmp_path / "model.mat")
