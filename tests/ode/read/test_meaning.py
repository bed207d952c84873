"""A file is read as its owner meant it, and whatever is left out or assumed is said."""

import json
import re
import struct

import h5py
import numpy as np
import opinf
import pytest
import scipy.io
import scipy.sparse

import roaflow
from helpers.arrays import PLAIN, A, H, S, quietly
from helpers.common import invoke, save_v73, strict_json
from roaflow import InputError, RoaflowWarning
from roaflow.io import from_arrays, read_model


@pytest.fixture
def save(tmp_path):
    def write(**arrays):
        np.savez(tmp_path / "model.npz", **arrays)
        return tmp_path / "model.npz"

    return write


def warned(path, text, **options):
    with pytest.warns(RoaflowWarning) as caught:
        system = roaflow.load(read_model(path, **options))
    assert any(text in str(each.message) for each in caught), [str(each.message) for each in caught]
    return system


def refused(path, text, **options):
    with pytest.raises(InputError, match=re.escape(text)):
        roaflow.load(read_model(path, **options))


@pytest.mark.parametrize("name", ["E", "M"])
def test_a_mass_matrix_divides_every_part(save, name):
    mass, shift = np.array([[2.0, 1, 0], [1, 3, 0], [0, 0, 4]]), np.array([0.1, 0, 0])
    moved = PLAIN.jacobian(-shift)
    system = quietly(save(A=mass @ moved, H=mass @ H, c=mass @ PLAIN.rhs(-shift), **{name: mass}))
    assert pytest.approx(A, abs=1e-14) == system.A
    assert pytest.approx(S, abs=1e-14) == system.S
    assert system.equilibrium == pytest.approx(shift)


def test_a_mass_matrix_can_make_a_model_unstable_or_be_singular(save):
    with pytest.raises(roaflow.UnstableSystemError, match="eigenvalue 2"):
        roaflow.certify(save(A=A, H=H, E=np.diag([-1.0, 1, 1])))
    with pytest.raises(InputError, match="mass matrix is singular"):
        roaflow.load(save(A=A, H=H, E=np.diag([1.0, 1, 0])))
    assert quietly(save(A=A, H=H, E=np.diag([1e-20, 1, 1]))).A[0, 0] == -2e20
    assert warned(save(A=A, H=H, E=2 * np.eye(3)), "E (3×3) is not used", arrays={"E": "none"}).A[0, 0] == -2
    assert quietly(save(A=A, H=H, M=200, E=np.ones(50))).fingerprint == PLAIN.fingerprint


def test_beside_an_input_C_is_an_output_unless_it_could_be_the_constant(save):
    assert not warned(
        save(A=A, H=H, B=np.ones((3, 1)), C=A[:2]), "C was taken for an output"
    ).equilibrium.any()
    path = save(A=A, H=H, B=np.ones((3, 1)), C=[[0.1, 0, 0]])
    for choice in ({}, {"ignore": "B"}):
        refused(path, "--array c=none for the first, or --array c=C for the second", arrays=choice)
    assert not warned(path, "and the input as zero", arrays={"c": "none"}).equilibrium.any()
    assert warned(path, "and the input as zero", arrays={"c": "C"}).equilibrium.any()


def test_a_B_that_could_be_a_mass_matrix_is_refused(save):
    refused(path := save(A=A, H=H, B=2 * np.eye(3)), "or --array E=B for the second")
    assert quietly(path, arrays={"E": "B"}).A[0, 0] == -1
    assert warned(path, "input matrix", arrays={"E": "none"}).A[0, 0] == -2
    for B in (np.ones((3, 3)), np.triu(np.ones((3, 3))), np.ones((3, 1))):
        assert "E=B" not in warned(save(A=A, H=H, B=B), "input matrix").reading.notes[0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [("// rates", "no comment"), ("# rates", "no comment"), ("}", "no comma"), ("H", "Expecting")],
)
def test_a_json_error_gives_its_place_and_cause(tmp_path, line, cause):
    (tmp_path / "model.json").write_text(f'{{"A": [[-1]],\n  {line}\n"H": [[1]]}}')
    with pytest.raises(InputError, match=f"{cause}.*, at line (2, column 3: '{line}'|1, column 13)"):
        roaflow.load(tmp_path / "model.json")


def test_a_cost_weight_is_not_taken_for_the_quadratic_part_in_silence(save):
    path = save(A=[[-2]], N=[[8]], Q=[[1]], R=[[1]])
    refused(path, "Q could be a cost weight or the quadratic part")
    assert roaflow.certify(
        warned(path, "Q (a number) is not used", arrays={"H": "N"})
    ).radius == pytest.approx(0.25, rel=1e-3)
    assert (
        warned(save(A=A, H=H, Q=np.eye(3), R=[[1]]), "Q was taken for a cost").fingerprint
        == PLAIN.fingerprint
    )


@pytest.mark.parametrize(
    ("extra", "text"),
    [
        ({"A2": A}, "A2 (3×3) is not used; to use it, pass --array 'A=A + A2'"),
        ({"Hq": S}, "--array 'H=H + Hq'"),
        ({"forcing": np.ones(3)}, "--array 'c=forcing'"),
        ({"Re": 40}, "--array 'A=A/Re'"),
        ({"sates": ["a", "b", "c"]}, "did you mean 'states'?"),
    ],
)
def test_an_unused_array_is_named_in_the_warning_the_result_and_the_report(save, extra, text):
    system = warned(save(A=A, H=H, **extra), text)
    assert text in roaflow.certify(system, "tensor").message
    assert (
        quietly(save(A=A, H=H, **extra), arrays={"ignore": ",".join(extra)}).fingerprint == PLAIN.fingerprint
    )


@pytest.mark.parametrize(
    ("extra", "text", "choice"),
    [
        ({"enregy": np.eye(3)}, "could be meant as 'energy'", {"ignore": "enregy"}),
        ({"equilibrum": np.ones(3)}, "could be meant as 'equilibrium'", {"ignore": "equilibrum"}),
        ({"M": [1.0, 2, 3]}, "--array E=M for the second", {"ignore": "M"}),
        ({"G": np.ones((27, 3))}, "could be the cubic part, but is transposed", {"ignore": "G"}),
        ({"E": np.array([None])}, "its name is that of the mass matrix", {"ignore": "E"}),
    ],
)
def test_an_array_that_is_named_as_a_part_is_not_left_out_until_the_user_says_so(save, extra, text, choice):
    refused(path := save(A=A, H=H, **extra), text)
    assert quietly(path, arrays=choice).fingerprint == PLAIN.fingerprint


def test_a_small_G_may_be_a_gain(save):
    refused(path := save(A=[[-1]], H=[[1]], G=[[3]]), "G could be a gain or the cubic part")
    assert quietly(path, arrays={"G": "G"}).degree == quietly(save(A=[[-1]], G=[[3]])).degree == 3


def test_the_norms_matrix_is_a_mass_matrix_only_if_the_user_says_so(save, tmp_path):
    refused(path := save(A=A, H=H, M=2 * np.eye(3)), "--array E=none if it is not", arrays={"energy": "M"})
    assert [quietly(path, arrays={"energy": "M", "E": each}).A[0, 0] for each in ("M", "none")] == [-1, -2]
    (tmp_path / "m.toml").write_text('[arrays]\nfile = "model.npz"\nenergy = "M"\n[energy]\nx1 = 3')
    refused(tmp_path / "m.toml", "the energy is given twice")


@pytest.mark.parametrize("name", ["dt", "DT", "delta_t", "time_step", "SampleTime", "options.dt"])
def test_a_time_step_is_refused_until_the_time_is_chosen(save, name):
    refused(path := save(A=A, H=H, **{name: 0.1}), "pass --time continuous")
    assert quietly(path, time="discrete").is_map
    assert quietly(path, time="continuous").fingerprint == PLAIN.fingerprint
    assert invoke("show", path, "--time", "continuous").exit_code == 0


@pytest.mark.parametrize("prefix", ["", "rom."])
@pytest.mark.parametrize("value", [0.02, -1])
def test_a_sample_time_beside_the_model_is_refused_unless_it_is_overridden_or_used(save, prefix, value):
    path = save(**{prefix + key: each for key, each in {"A": A, "H": H, "Ts": value}.items()})
    with pytest.raises(InputError, match=f"{prefix}Ts = {value}, the model could be a map in discrete time"):
        roaflow.load(path)
    assert quietly(path, arrays={"ignore": f"{prefix}Ts"}).fingerprint == PLAIN.fingerprint
    assert quietly(path, arrays={"A": f"{prefix}A/{prefix}Ts"}).A[0, 0] == -2 / value


def test_a_sample_time_of_zero_or_one_that_is_ignored_is_no_refusal(save):
    assert quietly(save(A=A, H=H, Ts=0)).fingerprint == PLAIN.fingerprint
    assert quietly(save(**{"rom.A": A, "rom.H": H, "Ts": 0.1}), arrays={"ignore": "Ts"}).n == 3


def test_a_note_reaches_the_report_once_and_the_certificate(save, tmp_path):
    system = warned(save(A=A, H=H, A2=A), "A2")
    study = roaflow.compare(system, ["tensor", "kalur-b"], upper=False, out=tmp_path / "study")
    assert (tmp_path / "study" / "report.html").read_text("utf-8").count("A2 (3×3) is not used") == 1
    assert "note: A2 (3×3) is not used" in repr(roaflow.verify(study.results[0].certificate))


def test_other_names_are_refused_with_the_options_that_read_them(save):
    path = save(Ared=A, Hred=H, times=np.arange(50))
    assert "--array A=Ared --array H=Hred" in invoke("certify", path).stderr
    done = invoke("show", path, "--array", "A=Ared", "--array", "H=Hred", "--json")
    shown = strict_json(done.stdout)
    assert shown["arrays_used"] == {"linear part": "Ared", "quadratic part": "Hred"}
    assert (shown["arrays_unused"], shown["notes"], done.stderr) == ({"times": "50"}, [], "")


def test_the_order_of_a_compact_array_is_stated_or_chosen(save):
    by_rows = (np.triu(S) + np.triu(S, 1))[:, *np.triu_indices(3)]
    path = save(A=A, H=by_rows)
    refused(path, "--compact-order row")
    assert quietly(path, compact_order="row").fingerprint == PLAIN.fingerprint
    assert quietly(path, compact_order="column").fingerprint != PLAIN.fingerprint
    assert quietly(save(A=A, H=by_rows, compact_order="row")).fingerprint == PLAIN.fingerprint
    quietly(save(A=A[:2, :2], H=np.ones((2, 3))))


@pytest.mark.parametrize("axis", [1, 2])
def test_a_cube_that_is_symmetric_in_the_wrong_pair_is_refused(save, axis):
    path = save(L=A, Q=np.moveaxis(S, 0, axis))
    refused(path, f"--equation-axis {axis}")
    assert quietly(path, equation_axis=axis).fingerprint == PLAIN.fingerprint


VISCOUS, SHEAR = np.diag(np.diag(A)), np.triu(A, 1)


def test_an_expression_combines_arrays_and_its_parameters_sweep(save, tmp_path):
    path = save(L=VISCOUS, L2=SHEAR, Q=S / 4, QQ=H * 3 / 4)
    options = ["--array", "A=L/Re + L2", "--array", "H=Q + QQ"]
    model = read_model(path, arrays={"A": "L/Re + L2", "H": "Q + QQ"})
    assert roaflow.load(model, Re=1).fingerprint == PLAIN.fingerprint
    assert (
        roaflow.load(path, arrays={"L": "2*L/Re + L2", "Q": "4*Q", "ignore": "QQ"}, Re=2).fingerprint
        == PLAIN.fingerprint
    )
    rows = strict_json(
        invoke("compare", path, *options, "-p", "Re=1,4", "--method", "tensor", "--no-upper", "--json").stdout
    )
    assert rows[0]["radius"] == pytest.approx(roaflow.certify(PLAIN, "tensor").radius, rel=1e-3)
    assert rows[1]["radius"] < rows[0]["radius"] / 4
    invoke("certify", path, *options, "-p", "Re=4", "--out", tmp_path / "proof.json")
    assert invoke("verify", tmp_path / "proof.json", "--model", path, *options, "-p", "Re=4").exit_code == 0


def test_a_number_in_the_file_is_a_parameters_default(save):
    model = read_model(save(L=VISCOUS, H=H, Re=4), arrays={"A": "L/Re"})
    assert [roaflow.load(model, **each).A[0, 0] for each in ({}, {"Re": 2})] == [-0.5, -1]


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"A": "L/Re"}, "Re has no value; give one, as in -p Re=1"),
        ({"A": "L + L3"}, "unknown array 'L3'. Did you mean 'L"),
        ({"A": "L*L2"}, "arrays cannot be multiplied"),
        ({"A": "L + 1"}, "a sum of arrays"),
        ({"A": "L + H", "H": "H"}, "square matrix"),
        ({"A": "__import__('os')"}, "names no array"),
        ({"B": "L"}, "unknown part 'B'"),
        ({"A": "L", "linear": "L2"}, "given twice"),
    ],
)
def test_a_bad_expression_is_refused_with_the_cause(save, arrays, cause):
    with pytest.raises(InputError, match=cause):
        roaflow.load(read_model(save(L=VISCOUS, L2=SHEAR, H=H), arrays=arrays))


@pytest.mark.parametrize("writer", [scipy.io.savemat, save_v73], ids=["v7", "v7.3"])
def test_names_reach_into_structs_and_a_lone_model_is_found(tmp_path, writer):
    path = tmp_path / "model.mat"
    writer(path, {"results": {"rom": {"A": A, "H": H}, "title": "run"}, "steps": 7})
    assert quietly(path).fingerprint == PLAIN.fingerprint
    writer(path, {"coarse": {"A": 2 * A, "H": H}, "fine": {"A": A, "H": scipy.sparse.csc_array(H)}})
    with pytest.raises(InputError, match="coarse and fine each hold a model"):
        roaflow.load(path)
    assert warned(path, "coarse.A", arrays={"A": "fine.A"}).fingerprint == PLAIN.fingerprint
    assert warned(path, "fine.A", arrays={"A": "coarse.A/2", "H": "fine.H"}).fingerprint == PLAIN.fingerprint


def test_a_v73_workspace_with_cells_text_empties_and_an_object(tmp_path):
    contents = {"A": A, "S": tuple(S), "states": ("p", "q", "rr"), "name": "rom", "c": [], "label": None}
    save_v73(tmp_path / "model.mat", contents | {"energy": [1.0, 2, 3]})
    system = quietly(tmp_path / "model.mat")
    assert (system.name, system.states, np.diag(system.energy).tolist()) == (
        "rom",
        ("p", "q", "rr"),
        [1, 2, 3],
    )
    assert (system.S.tolist(), system.reading.unused) == (S.tolist(), {"label": "a MATLAB object"})


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def test_a_workspace_that_also_holds_an_object_loads(tmp_path):
    path = tmp_path / "model.mat"
    scipy.io.savemat(path, {"A": A, "H": H})
    pointer = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 1, 1)) + element(1, b"")
    body = element(6, struct.pack("<II", 17, 0)) + b"".join(
        element(1, each) for each in (b"stamp", b"MCOS", b"datetime")
    )
    path.write_bytes(
        path.read_bytes() + element(14, body + element(14, pointer + element(6, struct.pack("<I", 1))))
    )
    system = quietly(path)
    assert (system.fingerprint, system.reading.unused) == (PLAIN.fingerprint, {"stamp": "a MATLAB object"})


@pytest.mark.parametrize("wrap", [lambda cell: cell, lambda cell: {"inner": cell}], ids=["cell", "struct"])
def test_damage_at_any_depth_gets_an_error(tmp_path, wrap):
    cell, path = np.empty(3, object), tmp_path / "model.mat"
    cell[:] = [scipy.sparse.csc_array(([7.0], ([2], [1])), (3, 3)), S[1], S[2]]
    scipy.io.savemat(path, {"A": A, "S": wrap(cell)})
    row_index = struct.pack("<HHi", 5, 4, 2)
    assert path.read_bytes().count(row_index) == 1
    path.write_bytes(path.read_bytes().replace(row_index, struct.pack("<HHi", 5, 4, 2**30)))
    with pytest.raises(InputError, match="damaged"):
        roaflow.load(path)


def test_a_reader_that_crashes_takes_only_its_own_process(tmp_path, monkeypatch):
    scipy.io.savemat(tmp_path / "model.mat", {"A": A, "H": H})
    (tmp_path / "sitecustomize.py").write_text("import os, signal; os.kill(os.getpid(), signal.SIGSEGV)")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"damaged.*its reader crashed"):
        roaflow.load(tmp_path / "model.mat")


def test_plain_hdf5_is_refused_unless_the_file_or_the_user_gives_the_order_of_its_axes(tmp_path):
    path, toml = tmp_path / "model.h5", tmp_path / "model.toml"
    with h5py.File(path, "w") as file:
        file["A"], file["S"] = A.T, S.T
    refused(path, "--axis-order fortran")
    assert quietly(path, axis_order="c", equation_axis=0).A.tolist() == A.T.tolist()
    assert quietly(path, axis_order="fortran").fingerprint == PLAIN.fingerprint
    assert "x1' = -2*x1 + x2 + x2*x3" in invoke("show", path, "--axis-order", "fortran").stdout
    toml.write_text('[arrays]\nfile = "model.h5"\naxis_order = "Fortran"')
    assert quietly(toml).fingerprint == PLAIN.fingerprint
    with h5py.File(path, "a") as file:
        file.attrs["axis_order"] = "fortran"
    assert quietly(path).fingerprint == PLAIN.fingerprint
    with h5py.File(path, "a") as file:
        del file.attrs["axis_order"]
        file["A"].attrs["MATLAB_class"] = "double"
    assert quietly(path).fingerprint == PLAIN.fingerprint
    for model, order, cause in [
        (path, "c", "says"),
        (path, "f", "must be"),
        (path.with_suffix(".npz"), "c", "only"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_model(model, axis_order=order)


def test_the_shape_of_a_flat_array_tells_the_order_of_its_axes(tmp_path):
    with h5py.File(tmp_path / "model.h5", "w") as file:
        file["A"], file["H"] = A, H
    assert quietly(tmp_path / "model.h5").fingerprint == PLAIN.fingerprint


def test_a_sample_time_may_be_an_hdf5_attribute(tmp_path):
    with h5py.File(tmp_path / "model.h5", "w") as file:
        file["A"], file["S"], file.attrs["Ts"] = A, S, 0.5
    with pytest.raises(InputError, match="discrete time"):
        roaflow.load(tmp_path / "model.h5")


def test_a_model_that_opinf_saved(tmp_path):
    random = np.random.default_rng(0)
    states, inputs = random.normal(size=(3, 80)), random.normal(size=(1, 80))
    opinf.models.ContinuousModel("AHB").fit(states, PLAIN.rhs(states.T).T + inputs, inputs).save(
        str(tmp_path / "rom.h5")
    )
    refused(tmp_path / "rom.h5", "pass --time continuous")
    system = warned(tmp_path / "rom.h5", "the input as zero", time="continuous")
    assert pytest.approx(S, abs=1e-10) == system.S


def test_a_toml_file_names_its_data_and_sweeps_it(tmp_path):
    np.savez(tmp_path / "data.npz", L=VISCOUS, Q=S)
    np.save(tmp_path / "shear.npy", SHEAR)
    (tmp_path / "mass.csv").write_text("2;0;0\n0;2,0;0\n0;0;2\n")
    np.savetxt(tmp_path / "weights.txt", [1, 2, 3])
    (tmp_path / "model.toml").write_text(
        '[parameters]\nRe = 1\nnu = "1/Re"\n[arrays]\nfile = "data.npz"\nA = "2*(nu*L + shear.npy)"\n'
        'H = "2*Q"\nE = "mass.csv"\nenergy = "weights.txt"\nstates = ["u", "v", "w"]\n[equilibrium]\nu = 0'
    )
    system = quietly(tmp_path / "model.toml")
    assert (system.fingerprint, system.states) == (
        PLAIN.replace(energy=np.diag([1, 2, 3])).fingerprint,
        tuple("uvw"),
    )
    assert roaflow.load(tmp_path / "model.toml", Re=4).A[0].tolist() == [-0.5, 1, 0]
    (tmp_path / "mass.csv").write_text("a,b,c\n1,0,0\n0,1,0\n0,0,1\n")
    with pytest.raises(InputError, match=r"mass\.csv, row 1, 'a' is not a number"):
        roaflow.load(tmp_path / "model.toml")


def test_a_json_file_in_a_code_page_warns(tmp_path):
    document = {"A": A.tolist(), "H": H.tolist(), "name": "écoulement"}
    (tmp_path / "model.json").write_bytes(json.dumps(document, ensure_ascii=False).encode("cp1252"))
    assert warned(tmp_path / "model.json", "was read as cp125").name == "écoulement"


def test_show_prints_a_small_model_whole_and_a_large_one_by_sample():
    text = invoke("show", "wkh", "-p", "Re=4").stdout
    for line in (
        "u' = -0.25*u + v + v*m - w^2",
        "the origin",
        "Euclidean",
        "-0.25, -0.25",
        "yes, exactly or to rounding",
    ):
        assert line in text
    large = repr(roaflow.show(roaflow.load("waleffe", cutoff=9)))
    assert "... and 33 more" in large
    assert len(large) < 2500
    assert strict_json(invoke("show", "couette9", "--json").stdout)["lossless"] is True


def test_from_arrays_takes_a_mass_matrix_and_a_vector_of_weights():
    system = from_arrays(2 * A, 2 * H, E=2 * np.eye(3), energy=[1, 1, 1])
    assert system.fingerprint == PLAIN.fingerprint
