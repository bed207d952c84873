"""The paper's own bounds, and its Algorithm 1 with every constant as printed."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import strategies

import roaflow
from roaflow import InputError, testing
from roaflow_qc import PrintedWKH
from roaflow_qc.searches import printed


def test_the_eight_bounds_are_those_of_the_paper():
    system, Q = roaflow.load("wkh"), np.diag([2.0, 3, 5, 7])
    x1, x2, x3, x4 = x = np.array([0.3, -0.7, 1.1, 0.2])
    (_, p1, p2, p3, p4), (_, g1, g2, g3, _) = [0, *system.phi(x)], [0, *Q.diagonal()]
    assert [each.value(system, x, Q) for each in PrintedWKH().bounds(system)] == pytest.approx(
        [
            g3 * x3**2 - p2**2,
            g3 * (x1 - x2) ** 2 - p3**2,
            g2 * x1**2 - p4**2,
            g1 * x2**2 - p4**2,
            g3 * (x1**2 + (x1 - x2) ** 2 + x2**2) - p3**2,
            g3 * (x2 + x1) ** 2 / 2 + g2 * (x4 - x1) ** 2 / 2 - p1 * p4,
            g3 * (x2 - x1) ** 2 / 2 - p2 * p4,
            g1 * (x3 - x2) ** 2 / 2 + g2 * (x3 + x1) ** 2 / 2 - p3 * p4,
        ]
    )


def test_they_hold_for_every_model_that_they_take():
    systems = [roaflow.load("wkh", gamma=each, delta=each, mu=2) for each in (0, 0.3, 1)]
    testing.check_constraint("printed-wkh", systems=strategies.sampled_from(systems), examples=30)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("couette9", {}),
        ("wkh", {"gamma": 0.5}),
        ("wkh", {"gamma": 2, "delta": 2}),
        ("wkh", {"gamma": -1, "delta": -1}),
    ],
)
def test_any_other_model_is_refused(name, parameters):
    with pytest.raises(InputError, match=r"eight bounds hold only for .* the method toso"):
        roaflow.certify(roaflow.load(name, **parameters), "toso-printed")


def test_it_has_twelve_multipliers_takes_the_printed_step_and_states_its_budget(monkeypatch):
    monkeypatch.setattr(printed, "BUDGET", 30)
    result = roaflow.certify(roaflow.load("wkh", Re=5), "toso-printed")
    assert (result.status, result.message) == ("verified", "stopped at the budget of 30 SDPs")
    first, best = result.history[0], max(result.history, key=lambda each: each.reached or 0)
    assert (len(first.caps), best.reached) == (12, pytest.approx(result.radius, rel=1e-3))
    assert sorted(best.caps[each] - first.caps[each] for each in first.caps) == pytest.approx(
        [0] * 10 + [1e4 / 2**0.5] * 2
    )


def test_the_directions_are_all_normalised_sums_of_axes_and_their_opposites():
    directions = np.array(list(printed._directions(12, None)))
    assert len(np.unique(directions, axis=0)) == 8190
    assert np.linalg.norm(directions, axis=1) == pytest.approx(1)


def test_the_steps_and_the_stopping_rule(monkeypatch):
    """With one cap, which is feasible from 5,000 up, and whose β is least at 10,250."""
    trials, run = [], roaflow.Run(roaflow.load("wkh"), roaflow.lookup("backend", "cvxopt"))

    def beta_at(_, caps):
        trials.append(caps[0])
        return 100 + abs(caps[0] - 10_250) / 1e3 if caps[0] > 5000 else math.inf

    monkeypatch.setattr(printed, "_beta_at", beta_at)
    monkeypatch.setattr(printed, "_start", lambda _: (math.inf, np.ones(1)))
    printed.Printed().search(type("Problem", (), {"run": run}))
    forward = [1, *trials[::2]]
    assert [b - a for a, b in itertools.pairwise(forward)] == pytest.approx(
        [1e4, 100.249, 100.149, 100.049], abs=1e-3
    )
    assert trials[1::2] == pytest.approx([each - 1e4 for each in forward[:-1]])
