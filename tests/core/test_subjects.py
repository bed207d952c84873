"""`certify` needs little of a subject: no matrix, and no number of states."""

import math

import pytest

import roaflow
from roaflow.core.model.reading import Reading


class Heat(roaflow.Subject):
    kind = "heat equations"
    degree, dimension, fingerprint = 1, math.inf, "0" * 64

    def __init__(self, conductivity=1.0):
        vars(self).update(name="heat", reading=Reading(), _parameters={"k": conductivity})

    def replace(self, **changes):
        return self


class GivesUp(roaflow.Method):
    name = "gives-up"
    subjects = (Heat,)

    def propose(self, system, run):
        raise roaflow.NoCandidate(f"nothing for {system.label}")


def test_auto_hands_a_subject_to_the_method_that_takes_it():
    with pytest.raises(roaflow.InputError, match=r"no method takes heat \(k=1\)"):
        roaflow.certify(Heat())
    roaflow.register(GivesUp)
    result = roaflow.certify(Heat())
    assert (result.status, result.chose, result.message) == ("failed", "gives-up", "nothing for heat (k=1)")


def test_a_method_refuses_other_kinds_and_names_one_that_takes_them():
    roaflow.register(GivesUp)
    with pytest.raises(roaflow.InputError, match=r"tensor takes only systems .* use the method 'gives-up'"):
        roaflow.certify(Heat(), "tensor")
    with pytest.raises(roaflow.InputError, match="takes only heat equations"):
        roaflow.certify("wkh", "gives-up")
