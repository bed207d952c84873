"""Hypothesis strategies and conformance checks for plugin authors."""

import importlib.util

from roaflow.support.errors import InputError

if importlib.util.find_spec("hypothesis") is None:
    raise InputError("roaflow.testing needs Hypothesis; install roaflow with the testing extra")

from roaflow.testing.conformance import (
    ConformanceError,
    check,
    check_backend,
    check_constraint,
    check_containment,
    check_method,
    check_model,
    check_prover,
    check_search,
    check_simulator,
    check_suite,
)
from roaflow.testing.strategies import ellipsoids, model_systems, states, systems

__all__ = [
    "ConformanceError",
    "check",
    "check_backend",
    "check_constraint",
    "check_containment",
    "check_method",
    "check_model",
    "check_prover",
    "check_search",
    "check_simulator",
    "check_suite",
    "ellipsoids",
    "model_systems",
    "states",
    "systems",
]
