"""What the author of a search can see of it: its caps and multipliers, its score, and its name."""

from dataclasses import dataclass

import numpy as np
import pytest

import roaflow
from roaflow import InputError, QCMethod, testing
from roaflow.study.definitions import told_apart
from roaflow_boxes.method import BoxMethod

BOUNDS = ["lossless", "cauchy-schwarz"]


@dataclass(frozen=True)
class Descent(roaflow.SearchStrategy):
    name = "descent"
    moves = "multipliers"
    steps: int = 0
    size: float = 0.2

    def search(self, problem):
        current = problem.first_capped()
        for _ in range(self.steps):
            current = (
                problem.solve_caps(current.caps * np.exp(-self.size * np.sign(current.gradient))) or current
            )


def test_each_solve_has_its_caps_and_its_multipliers_under_the_names_of_their_bounds():
    class Starved(Descent):
        def search(self, problem):
            caps = problem.first_capped().caps
            problem.solve_caps(2 * caps)
            problem.solve_caps(1e-4 * caps)

    result = roaflow.certify("wkh", QCMethod(BOUNDS, "free-ellipsoid", Starved()))
    assert [each.solves for each in result.history] == list(range(1, result.sdp_solves + 1))
    *_, first, doubled, rejected = result.history
    assert list(first.caps) == [f"cauchy-schwarz: φ{i}²" for i in range(1, 5)]
    assert doubled.caps == pytest.approx({label: 2 * each for label, each in first.caps.items()})
    assert all(first.multipliers[label] <= 1.0001 * cap for label, cap in first.caps.items())
    assert doubled.radius == pytest.approx(max(each.reached or 0 for each in result.history))
    assert (len(rejected.caps), rejected.multipliers, rejected.reached) == (4, {}, None)


def test_the_multipliers_are_in_the_units_of_the_model():
    """For x' = -a x + b x², the radius is a/b, and V = (x b/a)² has the multiplier b²/a³."""
    a, b = 3.0, 7.0
    result = roaflow.certify(
        roaflow.QuadraticSystem([[-a]], [[[b]]]), "cauchy-schwarz/axis-aligned/convex-concave"
    )
    best = max(result.history, key=lambda each: each.reached or 0)
    assert (best.reached, *best.multipliers.values()) == pytest.approx((a / b, b**2 / a**3), rel=0.03)


def test_bounds_with_no_label_of_their_own_are_numbered():
    class Bare(roaflow.QuadraticConstraint):
        def bounds(self, system):
            return [roaflow.Bound.on_product(e, e, [S]) for e, S in zip(np.eye(4), system.S, strict=True)]

    result = roaflow.certify("wkh", QCMethod([Bare()], "fixed-ellipsoid", "radius"), max_solves=2)
    assert list(result.history[-1].multipliers) == [f"Bare: bound #{i}" for i in range(1, 5)]


def test_a_search_that_never_moves_its_caps_scores_nothing_and_a_good_one_nearly_all():
    idle, still, slow, good = (
        testing.check_search(each, examples=2)
        for each in (Descent(), Descent(5, 0), Descent(2), "convex-concave")
    )
    assert idle == still == (0, 0, 2)
    assert 0.03 < slow.least <= slow.median < 0.8 < 0.99 < good.least


def test_a_ball_alone_scores_nothing_among_the_searches_for_an_ellipsoid():
    assert testing.check_search("radius", examples=2).median == 0
    assert testing.check_search("algorithm-b", examples=2).median > 0.8


def test_instances_are_named_by_the_options_in_which_they_differ():
    searches = [QCMethod(BOUNDS, "axis-aligned", each) for each in (Descent(1), Descent(2))]
    named = told_apart([*searches, BoxMethod(2), BoxMethod(4), roaflow.lookup("method", "sos")])
    assert [each.name.rpartition("/")[2] for each in named] == [
        "descent:steps=1",
        "descent:steps=2",
        "boxes:degree=2",
        "boxes:degree=4",
        "sos",
    ]
    assert searches[0].name == searches[1].name
    with pytest.raises(InputError, match="two methods are named 'boxes'"):
        roaflow.compare("wkh", [BoxMethod(2), BoxMethod(2)])


def test_a_study_keeps_each_history_and_draws_it(tmp_path):
    methods = [QCMethod(BOUNDS, "axis-aligned", each) for each in (Descent(1), Descent(2))]
    study = roaflow.compare("wkh", [*methods, "tensor"], upper=False, out=tmp_path, jobs=1)
    stored, (_, name, _) = roaflow.Study.open(tmp_path), study.methods
    assert [each.caps for each in stored.results[1].history] == [
        each.caps for each in study.results[1].history
    ]
    lines = stored.plot("multipliers", method=name).axes[0].lines
    assert lines[0].get_label().strip() == "cauchy-schwarz: φ1²"
    last = study.results[1].history[-1]
    assert lines[0].get_xydata()[-1].tolist() == [last.solves, last.caps["cauchy-schwarz: φ1²"]]
    assert len(list(tmp_path.glob("multipliers-*.png"))) == 2
    with pytest.raises(InputError, match="method with caps"):
        stored.plot("multipliers", method="tensor")
    roaflow.compare("wkh", methods[:1], upper=False, out=tmp_path, jobs=1)
    assert len(list(tmp_path.glob("multipliers-*.png"))) == 1
