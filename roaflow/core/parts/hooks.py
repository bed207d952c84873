"""The pluggy hooks. Each returns parts, as instances or as classes that need no arguments."""

from collections.abc import Iterable
from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("roaflow")


@hookspec
def roaflow_models() -> Iterable[Any]:
    """Return this plugin's `Model` parts."""
    return ()


@hookspec
def roaflow_constraints() -> Iterable[Any]:
    """Return this plugin's `QuadraticConstraint` parts."""
    return ()


@hookspec
def roaflow_containments() -> Iterable[Any]:
    """Return this plugin's `SetContainment` parts."""
    return ()


@hookspec
def roaflow_searches() -> Iterable[Any]:
    """Return this plugin's `SearchStrategy` parts."""
    return ()


@hookspec
def roaflow_methods() -> Iterable[Any]:
    """Return this plugin's `Method` parts."""
    return ()


@hookspec
def roaflow_backends() -> Iterable[Any]:
    """Return this plugin's `roaflow.lmi.Backend` parts."""
    return ()


@hookspec
def roaflow_provers() -> Iterable[Any]:
    """Return this plugin's `Prover` parts."""
    return ()


@hookspec
def roaflow_simulators() -> Iterable[Any]:
    """Return this plugin's `Simulator` parts."""
    return ()


@hookspec
def roaflow_suites() -> Iterable[Any]:
    """Return this plugin's `Suite` parts."""
    return ()
