"""The search for a channel flow's minimal seed, and the way from there to a file, a table and a figure."""

import dataclasses

import numpy as np
import pytest
from hypothesis.strategies import just

import roaflow
from helpers.common import invoke, strict_json
from roaflow import ChannelFlow, UpperBound, testing
from roaflow_channel.seed.edge import find_edge
from roaflow_channel.seed.search import SeedSearch
from roaflow_channel.seed.settings import SETTINGS, resolution_of
from roaflow_channel.seed.simulation import Simulation

COUETTE = roaflow.load("couette-pde", Re=200)
NAGATA = 1.5617274  # the dissipation of the lower branch in this box, as CloudAtlas.jl tabulates it
COARSE = SETTINGS.stages[0]


def set_stages(patch, *stages):
    """The finer stages take a minute, and the benchmarks run those."""
    patch.setitem(vars(SETTINGS), "stages", stages)


@pytest.fixture(scope="module")
def found():
    with pytest.MonkeyPatch.context() as patch:
        set_stages(patch, COARSE)
        return roaflow.upper_bound(COUETTE)


@pytest.fixture
def briefly(monkeypatch):
    """For a search that goes on from the seed, and so has nothing to gain from turning it."""
    set_stages(monkeypatch, COARSE, (3, 11, 0.3), (4, 11, 0.3))
    monkeypatch.setitem(vars(SETTINGS), "rounds", 1)
    monkeypatch.setitem(vars(SETTINGS), "steps", 1)


def test_the_seed_of_couette_flow_leads_to_nagatas_lower_branch(found):
    assert (found.kind, found.state) == ("edge", None)
    assert 0.0325 < found.radius == found.field.norm < 0.0337
    assert found.dissipation == pytest.approx(NAGATA, rel=0.01)
    for words in ("not a proof", "lingers near a steady state", "finer modes have not confirmed it"):
        assert words in repr(found)
    times, norms = found.trajectory
    assert (times[0], norms[0]) == (0, pytest.approx(found.radius, rel=1e-4))


def test_a_plain_simulation_on_finer_modes_decays_inside_it_and_bursts_outside(found):
    orbits = (roaflow.simulate(COUETTE, found.field.scaled(each), 130)[1] for each in (0.96, 1.15))
    inside, outside = (max(each.norm for each in orbit) for orbit in orbits)
    assert inside < 0.2 < 0.3 < outside


@pytest.mark.usefixtures("briefly")
def test_a_search_goes_on_from_a_file_confirms_its_answer_and_writes_it(found, tmp_path, monkeypatch):
    monkeypatch.setitem(vars(SETTINGS), "steps", 8)  # the finer stage starts from a larger size
    found.field.save(tmp_path / "start.npz")
    files = "--state", tmp_path / "start.npz", "--out", tmp_path / "seed.nc"
    printed = strict_json(invoke("upper-bound", "couette-pde", "-p", "Re=200", "--json", *files).stdout)
    assert printed["radius"] == pytest.approx(found.radius, rel=0.02)
    assert (printed["state"], printed["energy"]) == (None, printed["radius"] ** 2 / 2)
    assert printed["dissipation"] == pytest.approx(NAGATA, rel=0.01)
    assert (printed["resolution"]["x"], 0 < abs(printed["resolution"]["change"]) < 0.015) == (4, True)
    assert "not confirmed" not in printed["message"]
    assert roaflow.VelocityField.load(tmp_path / "seed.nc").norm == pytest.approx(printed["radius"])


@pytest.mark.usefixtures("briefly")
@pytest.mark.parametrize(("stop", "words"), [("ctrl-c", "interrupted"), ("budget", "stopped at its budget")])
def test_a_search_that_is_cut_short_keeps_its_best(found, monkeypatch, stop, words):
    def cut_short(search, *_):
        if stop == "ctrl-c":
            raise KeyboardInterrupt
        search.deadline = 0
        search.checkpoint()

    monkeypatch.setattr(SeedSearch, "_pursue", cut_short)
    shown = []
    again = roaflow.upper_bound(COUETTE, state=found.field, progress=lambda text, _: shown.append(text))
    assert (again.radius, words in again.message) == (pytest.approx(found.radius, rel=1e-3), True)
    assert "stage 1, narrowing the edge near 0.03" in shown[-1]


@pytest.mark.usefixtures("briefly")
def test_an_edge_that_finer_modes_do_not_have_is_no_bound(found, monkeypatch):
    monkeypatch.setattr(SeedSearch, "_pursue", lambda *_: None)
    again = roaflow.upper_bound(COUETTE, state=found.field)
    assert (again.kind, again.field, "but finer ones did not" in again.message) == ("none", None, True)


def test_a_burst_with_no_saddle_behind_it_is_no_edge(found):
    """Nagata's branch appears only at Re = 163.5."""
    flow = COUETTE.replace(Re=110)
    simulation = Simulation(flow, *resolution_of(flow, 0))
    state = simulation.modes.state_of(found.field)
    assert find_edge(simulation, state / simulation.modes.norm(state), 0.15, lambda: None) is None


def test_time_steps_that_are_too_long_give_no_bound_for_a_flow_that_is_global():
    """The first steps here are unstable at the size 0.46, and orbits linger near where they blow up."""
    options = {"starts": 1, "seed": 0, "max_seconds": 1e3, "state": None, "report": lambda _: None}
    bound = roaflow.lookup("simulator", "channel-simulator").upper_bound(
        ChannelFlow((0, 1), 28, 2), **options
    )
    assert (bound.kind, bound.message) == ("none", "no edge was found")


class Says(roaflow.Simulator):
    name, subjects = "says", (ChannelFlow,)

    def __init__(self, bound):
        self.bound = bound

    def upper_bound(self, subject, **options):
        return self.bound


def test_a_plugin_supplies_the_search_unless_the_flow_is_proved_global():
    roaflow.register(Says(UpperBound("edge", 0.25, None, "so I say")))
    ranged = roaflow.upper_bound(COUETTE.replace(lowest_Re=0))
    assert (ranged.radius, ranged.message) == (0.25, "it was sought at Re = 200; so I say")
    calm = roaflow.upper_bound(COUETTE.replace(Re=20))
    assert (calm.kind, "whatever its size" in calm.message) == ("none", True)


@pytest.mark.parametrize(
    ("bound", "fault"), [(0.1, "no UpperBound"), (UpperBound("edge", 1e-9, None, ""), "inside")]
)
def test_the_check_of_a_simulator_catches_a_wrong_one(bound, fault):
    with pytest.raises(AssertionError, match=fault):
        testing.check_simulator(Says(bound), systems=just(COUETTE.replace(Re=10)))


def test_a_study_draws_both_bounds_the_seed_and_its_orbit_and_opens_with_them(found, tmp_path):
    roaflow.register(Says(dataclasses.replace(found, radius=0.9)))
    roaflow.compare("couette-pde", "channel:steps=2:exchange=0", Re=[20, 50], out=tmp_path, jobs=1)
    study = roaflow.Study.open(tmp_path)
    assert np.array_equal(study.points[1].upper.field.velocity, found.field.velocity)
    assert {"radius", "flow", "trajectory"} <= {each.stem for each in tmp_path.glob("*.png")}
    labels = " ".join(each.get_text() for each in study.plot("radius").legends[0].get_texts())
    for words in ("energy limit, 21.67", "global", "upper"):
        assert words in labels
    assert "proved peak" in study.plot("trajectory").caption
    assert "as no seed was found" in study.plot("flow", point={"Re": 20}).caption
