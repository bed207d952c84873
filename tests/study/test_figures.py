"""The figures, the two-way table, and what the report says."""

import io
import itertools

import numpy as np
import pytest
from matplotlib.text import Text

import roaflow
from helpers.common import LORENZ, TWO_STATE, invoke
from roaflow import InputError
from roaflow.ode.simulate import return_times
from roaflow.ode.simulate.flow import Flow
from roaflow.study import figures

# Each state is on its own, and x returns exactly when x < a/b.
SEPARATE = '[parameters]\na = 1\nb = 1\nc = 2.5\n[equations]\nx = "-a*x + b*x^2"\ny = "-c*y"\nz = "-3*z"\n'


@pytest.fixture(scope="module")
def separate(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "separate.toml"
    path.write_text(SEPARATE)
    return path


@pytest.fixture(scope="module")
def flows():
    return roaflow.compare("wkh", ["tensor", "sos"], Re=[10, 15, 20])


@pytest.fixture(scope="module")
def grid(separate):
    return roaflow.compare(separate, ["tensor"], a=[-1, 1, 2], b=[1, 4], upper=False)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def line(figure, label):
    (found,) = (each for each in figure.axes[0].lines if each.get_label().startswith(f" {label}"))
    return found


@pytest.mark.parametrize(
    ("x", "y", "exponent"),
    [
        ([1, 2, 4], [3, 0.75, 0.1875], -2),
        ([1, 2, 4], [3, 3, 3], 0),
        ([1, 2], [3, 0.75], None),
        ([0, 1, 2], [1, 2, 3], None),
        ([1, 2, 3, 4, 5], np.exp(-np.arange(5)), None),
        ([1, 2, 4], [1, 1.1, 1], None),
    ],
)
def test_an_exponent_needs_three_points_on_a_power_law(x, y, exponent):
    assert figures.fitted_exponent(x, y) == (None if exponent is None else pytest.approx(exponent, abs=1e-9))


def test_the_figures_show_the_exponent_and_the_history(flows):
    assert legend(flows.plot())[0] == "tensor\nexponent -1.98, 10 to 20"
    convergence = flows.plot("convergence")
    assert legend(convergence) == ["tensor", "sos"]
    first, second = convergence.axes[0].lines
    assert first.get_markersize() > second.get_markersize()
    assert convergence._repr_png_().startswith(b"\x89PNG")


def test_the_slice_has_the_ball_at_equal_scales_and_says_what_is_projected(flows):
    figure, point = flows.plot("slice"), flows.points[0]
    assert legend(figure) == [
        "has not returned after\n30 decay times",
        "trajectories, projected",
        "tensor",
        "sos",
        "proved ball, R = 0.04288",
        "minimal seed (estimate)",
    ]
    assert figure.axes[0].get_aspect() == 1
    assert np.hypot(*line(figure, "proved ball").get_data()) == pytest.approx(point.results["sos"].radius)
    assert line(figure, "minimal seed").get_xydata()[0] == pytest.approx([point.upper.radius, 0], abs=1e-9)


def pixels(figure):
    """The centres of the basin's pixels, across and up, and the time to return at each."""
    (image,) = figure.axes[0].images
    times, sides = image.get_array().filled(np.inf), np.reshape(image.get_extent(), (2, 2))
    return *(np.linspace(*side, 2 * len(times) + 1)[1::2] for side in sides), times


def test_each_pixel_has_the_fate_and_the_time_of_its_centre(grid, monkeypatch):
    monkeypatch.setattr(return_times, "_CELLS", 64)
    figure = grid.plot("slice", point={"a": 2, "b": 4}, plane=["z", "x"])
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == ("z", "x")
    z, x, times = pixels(figure)
    assert times.shape == (65, 65)
    assert (np.isinf(times) == (x > 0.5)[:, None]).all()
    # On z = 0, x' = -2x + 4x² takes ½ log(x / (1 - 2x)) less a constant.
    axis = times[:, np.abs(z).argmin()]
    moving = (x > 0) & (x < 0.5) & (axis > 0)
    assert moving.sum() > 3
    assert np.ptp(axis[moving] - np.log(x[moving] / (1 - 2 * x[moving])) / 2) < 0.01


def test_a_thin_band_between_coarse_states_that_return_is_found(monkeypatch):
    """The band is narrower than a coarse cell, so nothing but simulating each state finds it."""
    monkeypatch.setattr(return_times, "_CELLS", 64)
    monkeypatch.setattr(Flow, "lifetime", lambda flow, x, horizon: np.inf if 0.02 < x[0] < 0.04 else 1.0)
    times = return_times.return_times(roaflow.load(TWO_STATE), np.zeros(2), np.eye(2))
    assert np.flatnonzero(np.isinf(times).all(axis=1)).tolist() == [33]


def test_the_escape_state_is_the_centre_of_a_pixel_that_stays_away(flows):
    across, up, times = pixels(flows.plot("slice"))
    column, row = np.abs(across - flows.points[0].upper.radius).argmin(), np.abs(up).argmin()
    assert (across[column], up[row]) == pytest.approx((flows.points[0].upper.radius, 0), abs=1e-12)
    assert times[row, column] == np.inf


@pytest.fixture(scope="module")
def past_global():
    return roaflow.compare("wkh", ["tensor", "polynomial:degree=4"], Re=[3, 4, 10])


def test_the_figures_show_a_point_with_a_radius_and_a_bound(past_global):
    assert past_global.points[0].results["tensor"].radius
    for kind in ("slice", "convergence", "trajectory"):
        assert past_global.plot(kind).axes[0].get_title() == "wkh, Re=10"
    assert past_global.plot("slice", {"Re": 4}).axes[0].get_title() == "wkh, Re=4"
    with pytest.raises(InputError, match="no point with Re=5; the study has Re=3; Re=4; Re=10"):
        past_global.plot("slice", {"Re": 5})


def test_a_global_range_is_a_band_and_lines_have_one_weight(past_global):
    figure = past_global.plot()
    (band,) = figure.axes[0].patches
    assert (band.get_x(), band.get_width(), band.get_height()) == (3, 1, 1)
    assert legend(figure)[-1] == "global"
    drawn = [past_global.plot(kind).axes[0] for kind in ("radius", "convergence", "slice", "trajectory")]
    assert len({each.get_linewidth() for axes in drawn for each in axes.lines}) == 1


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"kind": "slice", "plane": ["x", "zz"]}, "unknown state 'zz'"),
        ({"kind": "slice", "plane": ["x", "x"]}, "two different states"),
        ({"kind": "slice", "plane": "xy"}, "two different states"),
        ({"kind": "radius", "plane": ["x", "y"]}, "only a slice"),
    ],
)
def test_a_bad_plane_is_refused(grid, arguments, text):
    with pytest.raises(InputError, match=text):
        grid.plot(**arguments)


def test_unequal_scales_and_a_missing_basin_are_stated(monkeypatch):
    system = roaflow.load(TWO_STATE).replace(energy=np.diag([1, 1e4]))
    monkeypatch.setattr(return_times, "_WORK", 1000)
    figure = roaflow.compare(system, ["tensor"], upper=False).plot("slice")
    assert "scales differ" in figure.axes[0].get_xlabel()
    assert "basin is left out" in figure.caption
    assert "trajectories" in legend(figure)


def test_two_parameters_get_a_map_and_a_two_way_table(grid):
    axes = grid.plot("map").axes[0]
    radii = axes.images[0].get_array().filled(np.nan)
    assert radii == pytest.approx(np.array([[np.nan] * 2, [1, 0.25], [2, 0.5]]), rel=2e-3, nan_ok=True)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("b", "a")
    assert [text.get_text() for text in axes.texts][:2] == ["unstable"] * 2
    rows = [row.split() for row in repr(grid).splitlines()]
    assert rows[0] == ["separate", "b=1", "b=4"]
    assert rows[2:4] == [["Proved", "radius:", "tensor"], ["a=-1", "failed", "failed"]]
    assert [float(cell) for cell in rows[5][1:]] == pytest.approx([2, 0.5], rel=2e-3)


def test_a_report_has_only_the_figures_and_footnotes_that_apply(grid, flows, tmp_path):
    (tmp_path / "study.json").touch()
    (tmp_path / "convergence.png").touch()
    grid.export(tmp_path)
    assert {path.stem for path in tmp_path.glob("*.p??")} == {"radius", "map", "slice"}
    page, other = (tmp_path / "report.html").read_text("utf-8"), flows.to_html()
    assert "<li>fixed: c=2.5</li>" in page
    assert page.count('<a href="certificates/') == len(list(tmp_path.glob("certificates/*"))) == 4
    remarks = [
        "line breaks",
        "least-squares",
        "numerical evidence, not proofs",
        "transition threshold",
        "<a ",
    ]
    assert [each in page for each in remarks] == [True, False, False, False, True]
    assert [each in other for each in remarks] == [False, True, True, False, False]


def test_pdfs_have_no_type_3_fonts(flows):
    flows.plot().savefig(output := io.BytesIO(), format="pdf")
    assert b"/Type3" not in output.getvalue()
    assert b"/CIDFontType2" in output.getvalue()


def test_a_long_name_is_wrapped_between_its_parts():
    name = "lossless+cauchy-schwarz/fixed-ellipsoid/radius"
    study = roaflow.compare(TWO_STATE, [name], upper=False, max_solves=3)
    assert legend(study.plot()) == ["lossless+cauchy-schwarz/\nfixed-ellipsoid/radius"]


def test_the_command_line_chooses_the_plane_and_the_width(separate, tmp_path):
    command = ["compare", separate, "--method", "tensor", "--no-upper"]
    assert "needs --out" in invoke(*command, "--plane", "x,y").stderr
    assert "needs --out" in invoke(*command, "--point", "a=1").stderr
    done = invoke(*command, "--out", tmp_path, "--plane", "x,w")
    assert (done.exit_code, "unknown state 'w'" in done.stderr, "0.999" in done.stdout) == (2, True, True)
    assert invoke(*command, "--out", tmp_path, "--plane", "z, x", "--width", "86.36mm").exit_code == 0
    expected = roaflow.Study.open(tmp_path).plot("slice", plane=["z", "x"], width=86.36 / 25.4)
    assert (tmp_path / "slice.png").read_bytes() == figures.render(expected, "png")


def test_the_command_line_chooses_the_point(separate, tmp_path):
    command = ["compare", separate, "--method", "tensor", "--no-upper", "-p", "a=1,2", "--out", tmp_path]
    done = invoke(*command, "--point", "a=3")
    assert (done.exit_code, "no point with a=3" in done.stderr, "1.99" in done.stdout) == (2, True, True)
    assert invoke(*command, "--point", "a=2").exit_code == 0
    expected = roaflow.Study.open(tmp_path).plot("slice", 1)
    assert (tmp_path / "slice.png").read_bytes() == figures.render(expected, "png")


def assert_fits(figure, width):
    """Its type is large enough, lies on the page and does not overlap, and the legend leaves room to draw."""
    figure.draw_without_rendering()
    page = figure.bbox.padded(1)
    assert figure.get_figwidth() == width
    assert all(map(page.contains, *figure.get_tightbbox().transformed(figure.dpi_scale_trans).corners().T))
    assert min(each.get_fontsize() for each in figure.findobj(Text) if each.get_text()) >= 8
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        low, high = sorted(axis.get_view_interval())
        pairs = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
        texts = [text for place, text in pairs if low <= place <= high]
        assert "^" not in "".join(each.get_text() for each in texts)
        assert not any(
            a.get_window_extent().overlaps(b.get_window_extent()) for a, b in itertools.pairwise(texts)
        )
    for box in (each.get_window_extent() for each in figure.legends):
        assert box.width * box.height < 0.3 * page.width * page.height
        assert not box.overlaps(figure.axes[0].get_tightbbox())


@pytest.mark.parametrize("width", [3.4, 7])
def test_a_figure_is_laid_out_for_the_width_that_is_asked_for(flows, grid, width):
    for kind in ("radius", "convergence", "slice", "trajectory"):
        assert_fits(figure := flows.plot(kind, width=width), width)
        assert (figure.axes[0].get_title(), figure.caption.startswith("wkh")) == ("", True)
    assert "exponent -1.98" in " ".join([*legend(figure := flows.plot(width=width)), figure.caption])
    assert_fits(grid.plot("map", width=width), width)
    assert_fits(roaflow.trap(LORENZ).plot(width=width), width)


def test_crowded_ticks_are_thinned(separate):
    study = roaflow.compare(separate, "tensor", a=[1, 1.001, 1.002, 1.003, 2], upper=False, jobs=1)
    assert_fits(figure := study.plot(width=3.4), 3.4)
    assert [each.get_text() for each in figure.axes[0].get_xticklabels()] == ["1", "2"]


@pytest.mark.parametrize(("width", "cause"), [("wide", "8.6cm"), ("86", "not 86"), ("1cm", "from 2.5 to 20")])
def test_a_bad_width_is_refused_before_any_work(grid, width, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        grid.plot(width=width)
    for command, place in (("compare", "--out"), ("trap", "--figure")):
        done = invoke(command, "wkh", place, tmp_path / "new.pdf", "--width", width)
        assert (done.exit_code, cause in done.stderr, list(tmp_path.iterdir())) == (2, True, [])
        assert f"needs {place}" in invoke(command, "wkh", "--width", "3.4").stderr


def test_the_trajectory_says_that_it_starts_outside_the_ball(flows):
    figure, point = flows.plot("trajectory"), flows.points[0]
    assert line(figure, "starts at").get_xydata()[0] == pytest.approx([0, point.upper.radius])
    assert "outside the ball" in legend(figure)[-1]
    assert "for a start in the ball" in line(figure, "proved peak").get_label()


def test_a_switch_is_not_an_axis():
    for grid, label in (({"Re": 200}, "Re"), ({"Re": [100, 200], "nagata": [0, 1]}, "Re"), ({"L": 1}, "")):
        study = roaflow.compare(
            "couette", "tensor", parameters={"nagata": 1, "L": 1} | grid, upper=False, jobs=1
        )
        assert (figure := study.plot()).axes[0].get_xlabel() == label
    assert figure.axes[0].get_title() == "couette, nagata=1, L=1"
    assert "The norm is the root mean square velocity." in figure.caption
