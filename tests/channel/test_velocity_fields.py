"""A perturbation of a channel flow goes to a file and comes back, and a wrong one is refused."""

import sys

import h5netcdf
import numpy as np
import pytest

import roaflow
from roaflow import ChannelFlow, VelocityField

FLOW = ChannelFlow((0, 1), 100, 5, 3)


def velocity_at(x, y, z):
    """The curl of (1 - y²)² (y + 2) (sin 2πz/3, 0, cos 2πx/5), and a mean flow."""
    shape, slope = (1 - y**2) ** 2 * (y + 2), (1 - y**2) * (1 - 8 * y - 5 * y**2)
    a, b = 2 * np.pi * x / 5, 2 * np.pi * z / 3
    v = 2 * np.pi * shape * (np.cos(b) / 3 + np.sin(a) / 5)
    return np.array([slope * np.cos(a) + 1 - y**2, v, -slope * np.sin(b)])


POINTS = np.arange(6) * 5 / 6, -np.cos(np.arange(9) * np.pi / 8), np.arange(4) * 3 / 4
FIELD = VelocityField(velocity_at(*np.meshgrid(*POINTS, indexing="ij")), 5, 3)
ARRAYS = dict(zip("xyzuvw", [*POINTS, *FIELD.velocity], strict=True))


def test_a_field_has_its_norm_and_its_values_between_the_points():
    y = np.linspace(-1, 1, 2001)
    fine = velocity_at(*np.meshgrid(FIELD.x, y, FIELD.z, indexing="ij"))
    assert FIELD.at_heights(y) == pytest.approx(fine, abs=1e-12)
    assert FIELD.norm**2 == pytest.approx(np.trapezoid(np.sum(fine**2, axis=0).mean(axis=(0, 2)), y) / 2)


@pytest.mark.parametrize("name", ["seed.nc", "seed.npz", "SEED.NC"])
def test_a_file_gives_the_same_field_back(tmp_path, name):
    FIELD.save(tmp_path / name)
    again = VelocityField.load(tmp_path / name)
    again.require_perturbation_of(FLOW)
    assert (again.velocity == FIELD.velocity).all()
    assert (again.Lx, again.Lz) == pytest.approx((5, 3))


def test_the_arrays_are_those_of_the_manual(tmp_path):
    FIELD.save(tmp_path / "seed.npz")
    with np.load(tmp_path / "seed.npz") as saved:
        assert list(saved) == list("xyzuvw")
        assert all(saved[name] == pytest.approx(ARRAYS[name]) for name in saved)


def test_the_netcdf_file_is_as_channelflow_reads_it(tmp_path):
    FIELD.save(tmp_path / "seed.nc")
    with h5netcdf.File(tmp_path / "seed.nc") as file:
        assert dict(file.attrs) == {"Nx": 9, "Ny": 9, "Nz": 6, "Lx": 5, "Lz": 3, "a": -1, "b": 1}
        assert list(file.variables) == ["X", "Y", "Z", "Velocity_X", "Velocity_Y", "Velocity_Z"]
        assert (file["Velocity_Y"].dimensions, file["Y"][0]) == (("Z", "Y", "X"), 1)
        z, y, x = np.meshgrid(*(file[each][:] for each in "ZYX"), indexing="ij")
        assert np.array([file[f"Velocity_{each}"] for each in "XYZ"]) == pytest.approx(velocity_at(x, y, z))


def as_channelflow_keeps_it(path):
    """Return the full grid, and the norm of the harmonics that its dealiasing keeps."""
    with h5netcdf.File(path) as file:
        full, stored = [file.attrs["Nx"], file.attrs["Nz"]], [len(file["X"]), len(file["Z"])]
    assert stored in (full, [2 * (each // 3) for each in full])
    field = VelocityField.load(path)
    x, z = (
        np.abs(np.fft.fftfreq(size, 1 / size)) < points // 3
        for size, points in zip(stored, full, strict=True)
    )
    kept = np.fft.ifftn(np.fft.fftn(field.velocity, axes=(1, 3)) * x[:, None, None] * z, axes=(1, 3)).real
    return full, VelocityField(kept, field.Lx, field.Lz).norm


@pytest.mark.parametrize(("nx", "nz"), [(6, 4), (7, 5), (8, 3), (12, 9)])
@pytest.mark.parametrize("top", [1, 2])
def test_channelflows_dealiasing_drops_no_harmonic_of_a_saved_field(tmp_path, nx, nz, top):
    x, y, z = np.meshgrid(np.arange(nx) * 5 / nx, POINTS[1], np.arange(nz) * 3 / nz, indexing="ij")
    field = VelocityField(velocity_at(top * x, y, z), 5, 3)
    field.save(tmp_path / "seed.nc")
    assert as_channelflow_keeps_it(tmp_path / "seed.nc")[1] == pytest.approx(field.norm)


def test_a_field_from_channelflow_is_saved_with_its_full_grid(tmp_path):
    FIELD.save(tmp_path / "theirs.nc")
    with h5netcdf.File(tmp_path / "theirs.nc", "a") as file:
        file.attrs.update(Nx=np.int32(10), Nz=np.int32(8))
    VelocityField.load(tmp_path / "theirs.nc").scaled(2).save(tmp_path / "ours.nc")
    assert as_channelflow_keeps_it(tmp_path / "ours.nc") == ([10, 8], pytest.approx(2 * FIELD.norm))


@pytest.mark.parametrize("kind", ["i2", "u1"])
def test_packed_numbers_are_unpacked_and_a_missing_one_is_refused(tmp_path, kind):
    scale, offset = (1e-3, 0.5) if kind == "i2" else (0.1, -12.0)
    with h5netcdf.File(tmp_path / "packed.nc", "w") as file:
        file.dimensions = dict(zip("XYZ", map(len, POINTS), strict=True))
        for name, points, values in zip("XYZ", POINTS, FIELD.velocity, strict=True):
            file.create_variable(name, (name,), data=points)
            packed = np.rint((values.T - offset) / scale).astype(kind)
            variable = file.create_variable(f"Velocity_{name}", tuple("ZYX"), data=packed)
            variable.attrs.update(scale_factor=scale, add_offset=offset)
    assert VelocityField.load(tmp_path / "packed.nc").velocity == pytest.approx(
        FIELD.velocity, abs=0.51 * scale
    )
    with h5netcdf.File(tmp_path / "packed.nc", "a") as file:
        file["Velocity_Z"].attrs["missing_value"] = packed[1, 2, 3]
    with pytest.raises(roaflow.InputError, match="Velocity_Z has a NaN"):
        VelocityField.load(tmp_path / "packed.nc")


def test_a_file_may_be_in_single_precision_and_run_down_from_the_top_wall(tmp_path):
    flipped = {name: each[:, ::-1] if each.ndim == 3 else each for name, each in ARRAYS.items()}
    flipped["y"] = ARRAYS["y"][::-1]
    np.savez(tmp_path / "seed.npz", **{name: each.astype(np.float32) for name, each in flipped.items()})
    again = VelocityField.load(tmp_path / "seed.npz")
    again.require_perturbation_of(FLOW)
    assert again.velocity == pytest.approx(FIELD.velocity, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "flow", "cause"),
    [
        ({}, FLOW.replace(Lx=6), "is for the box 5 by 3, and the flow has 6 by 3"),
        ({}, FLOW.replace(flux=1), "changes the flux"),
        ({"v": -ARRAYS["v"]}, FLOW, "not solenoidal"),
        ({"u": ARRAYS["u"] + POINTS[1][:, None]}, FLOW, "difference from laminar flow"),
        ({"y": np.linspace(-1, 1, 9)}, FLOW, "points in y must be Chebyshev's"),
        ({"y": POINTS[1] + 1}, FLOW, "points in y must be Chebyshev's"),
        ({"x": POINTS[0] ** 2}, FLOW, "points in x must be uniform"),
        ({"w": ARRAYS["w"].T}, FLOW, r"w has the shape \(4, 9, 6\)"),
        ({"w": None}, FLOW, "it has no w"),
        ({"w": ARRAYS["w"] * np.nan}, FLOW, "finite"),
        ({name: 0 * ARRAYS[name] for name in "uvw"}, FLOW, "laminar flow itself"),
    ],
)
def test_a_wrong_field_is_refused_with_the_cause(tmp_path, changes, flow, cause):
    np.savez(
        tmp_path / "seed.npz", **{name: each for name, each in (ARRAYS | changes).items() if each is not None}
    )
    with pytest.raises(roaflow.InputError, match=cause):
        roaflow.upper_bound(flow, state=tmp_path / "seed.npz")


def test_a_file_of_another_kind_is_refused(tmp_path, monkeypatch):
    (tmp_path / "text.nc").write_text("not a field")
    for name in ("text.nc", "missing.npz", "seed.csv"):
        with pytest.raises(roaflow.InputError, match=name):
            VelocityField.load(tmp_path / name)
    (tmp_path / "old.nc").write_bytes(b"CDF\x01" + bytes(28))
    with pytest.raises(roaflow.InputError, match="converts the classic format"):
        VelocityField.load(tmp_path / "old.nc")
    monkeypatch.setitem(sys.modules, "h5netcdf", None)
    with pytest.raises(roaflow.InputError, match="hdf5 extra"):
        FIELD.save(tmp_path / "seed.nc")


def test_a_wrong_field_is_refused_even_where_the_flow_is_globally_stable():
    with pytest.raises(roaflow.InputError, match="is for the box 5 by 3"):
        roaflow.upper_bound(FLOW.replace(Re=5, Lx=6), state=FIELD)
