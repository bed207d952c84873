"""A seeded minute of the falsifier finds nothing, and it does find what is planted in the product."""

import contextlib
import re
from dataclasses import replace

import pytest

from falsifier import attacks, channels
from falsifier.cases import CHANCES, PLANT_SHARES, Case
from falsifier.hunt import counts, described, outcome_of, shrunk
from roaflow_channel.chain.settings import SETTINGS

SEEDS = range(70)
PLAIN = {"kink", "method"}


@pytest.mark.parametrize("first", SEEDS[::10])
def test_no_theorem_is_false(first):
    outcomes = [outcome_of(Case.drawn(seed)) for seed in range(first, first + 10)]
    assert [described(each) for each in outcomes if each.kind] == []
    name, cases, proved, *_ = counts(outcomes)[-1]
    assert (name, 2 * proved >= cases) == ("all", True)


def test_a_trap_whose_fit_breaks_down_is_no_crash():
    assert outcome_of(Case(1486, frozenset({"kink", "range", "trap"}))).kind == ""


def test_those_seeds_have_every_feature():
    assert set().union(*(Case.drawn(seed).features for seed in SEEDS)) == {*CHANCES, *PLANT_SHARES}


def lying(monkeypatch, command, pattern, lie):
    """Change what one command prints."""
    run = attacks.run

    def changed(*arguments):
        status, out, errors = run(*arguments)
        return status, re.sub(pattern, lie, out) if arguments[0] == command else out, errors

    monkeypatch.setattr(attacks, "run", changed)


@pytest.mark.parametrize(
    ("features", "command", "pattern", "lie", "kind"),
    [
        (PLAIN, "certify", r"(?m)^radius .*", "radius 9", "false radius"),
        (PLAIN, "certify", r"(?m)^peak .*", "peak 0.01", "false peak"),
        (PLAIN, "verify", "^verified", "global", "false radius"),
        (PLAIN, "export", r"\(0\)\\\| \\le [\d.]+", r"(0)\\| \\le 1.1\\times 10^{1}", "false radius"),
        (PLAIN, "export", r"(?s)(def contains\(state\):)", r"\1\n    return True", "false export"),
        ({"kink", "trap", "method"}, "trap", r"(?m)^bound .*", "bound 0.001", "false trap"),
        ({"kink", "trap", "local", "method"}, "trap", r"(?m)^centre .*", "centre (0.01)", "false trap"),
        ({"fold", "threshold"}, "threshold", r"(?m)^threshold .*", "threshold 0.1", "false threshold"),
    ],
)
def test_each_attack_catches_a_lie(monkeypatch, features, command, pattern, lie, kind):
    lying(monkeypatch, command, pattern, lie)
    assert outcome_of(Case(11, frozenset(features))).kind == kind


def test_a_set_that_holds_a_lost_state_is_caught():
    with pytest.raises(attacks.Fault, match="false set"):
        attacks.attack_set(Case(11, frozenset(PLAIN)), lambda move: abs(move[0]) < 9)


@pytest.mark.parametrize(("radius", "is_true"), [(0.99, True), (1.01, False)])
def test_a_solution_that_lingers_is_told_from_one_that_is_lost(radius, is_true):
    """The rate touches 0 at u = 1, so from just inside a solution takes hundreds of decay times."""
    case = Case(12, frozenset({"function", "map"}))
    with contextlib.nullcontext() if is_true else pytest.raises(attacks.Fault, match="does not return"):
        attacks.attack_by_simulation(case, attacks.Theorem(radius))


def test_a_fault_is_shrunk_to_the_features_that_it_needs(monkeypatch):
    monkeypatch.setattr("falsifier.writing.method_of", lambda case: "polynomial:degree=2:rounds=2")
    lying(monkeypatch, "certify", r"(?s)radius +\S+(.*holds for)", r"radius 9e9\1")
    found = outcome_of(Case(5, frozenset({"range", "scaled", "spelling", "weights", "polynomial"})))
    assert (found.kind, shrunk(found).case.features) == ("false radius", {"range"})


@pytest.mark.parametrize(
    ("command", "pattern", "lie", "ending"),
    [
        ("", "", "", "proved"),
        ("threshold", r"(?m)^threshold .*", "threshold Re = 999", "false threshold"),
        ("export", "no perturbation that varies", "", "false words"),
    ],
)
def test_a_channel_flow_has_no_fault_but_one_that_is_planted(monkeypatch, command, pattern, lie, ending):
    monkeypatch.setattr(
        "roaflow_channel.chain.search.SETTINGS", replace(SETTINGS, least_gain=(9, 9), last_powers=())
    )
    monkeypatch.setattr("roaflow.channel.simulate.thresholds.linear_limit", lambda flow: (None, 1e3))
    lying(monkeypatch, command, pattern, lie)
    seed = next(
        each for each in range(99) if '"y"' in (text := channels.drawn(each)[0]) and "dimensions" in text
    )
    assert channels.tried(seed)[0] == ending
