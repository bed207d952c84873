import roaflow
from roaflow import testing
from roaflow_example import Bootstrap, Inflate, PairSums


def test_the_model_conforms():
    testing.check_model(Bootstrap(), lossless=True)


def test_the_bounds_hold():
    testing.check_constraint(PairSums())


def test_the_search_conforms():
    testing.check_search(Inflate())


def test_adding_the_bounds_loses_nothing():
    def radius(*extra):
        method = roaflow.QCMethod(["lossless", "cauchy-schwarz", *extra], "fixed-ellipsoid", "radius")
        return roaflow.certify("bootstrap", method).radius

    assert radius("pair-sums") >= 0.999 * radius()
