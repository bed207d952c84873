"""Runs many cases, counts how each feature fared, and shrinks each fault to the features that it needs."""

import shlex
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from falsifier import writing
from falsifier.attacks import Fault, attack
from falsifier.cases import Case

ENDINGS = ("proved", "unproved", "refused", "fault")


class Outcome(NamedTuple):
    """A fault has its `kind`, and the `evidence` for it."""

    case: Case
    ending: str
    kind: str = ""
    evidence: str = ""


def outcome_of(case):
    with tempfile.TemporaryDirectory() as folder:
        try:
            return Outcome(case, attack(case, Path(folder)))
        except Fault as fault:
            return Outcome(case, "fault", *fault.args)


def shrunk(outcome):
    """Drop one feature after another, for as long as the same kind of fault remains."""
    for feature in sorted(outcome.case.features):
        if (simpler := outcome_of(outcome.case.without(feature))).kind == outcome.kind:
            return shrunk(simpler)
    return outcome


def tried(seed, wanted=None):
    """Return the outcome of a seed's case, and of its shrunk form if that is a fault."""
    outcome = outcome_of(Case.drawn(seed, wanted))
    return outcome, shrunk(outcome) if outcome.kind else None


def described(outcome):
    """Return all that is needed to see a fault again."""
    with tempfile.TemporaryDirectory() as folder:
        data = (path := writing.written(outcome.case, Path(folder))).read_bytes()
    text = data.decode("utf-16" if data.startswith(b"\xff\xfe") else "utf-8-sig")
    heading = f"{outcome.kind}, at seed {outcome.case.seed}, with {', '.join(sorted(outcome.case.features))}"
    command = shlex.join(["roaflow", *writing.command(outcome.case, path.name)])
    return f"{heading}\n{outcome.evidence}\n$ {command}\n{text}\n"


def counts(outcomes):
    """Return a row for each feature, and one for all: the number of cases, and how many ended each way."""
    ends = Counter((feature, each.ending) for each in outcomes for feature in [*each.case.features, "all"])
    features = sorted({feature for feature, _ in ends} - {"all"})
    rows = [(name, [ends[name, ending] for ending in ENDINGS]) for name in [*features, "all"]]
    return [[name, sum(numbers), *numbers] for name, numbers in rows]
