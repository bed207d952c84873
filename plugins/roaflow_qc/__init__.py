"""Quadratic constraints, containments and searches, and the published methods composed from them."""

from roaflow import Method, QuadraticConstraint, SearchStrategy, SetContainment, hookimpl
from roaflow_qc.constraints.cauchy_schwarz import CauchySchwarz
from roaflow_qc.constraints.lossless import Lossless
from roaflow_qc.constraints.null_space import NullSpace
from roaflow_qc.constraints.printed_wkh import PrintedWKH
from roaflow_qc.constraints.term_wise import TermWise
from roaflow_qc.constraints.valley import Valley
from roaflow_qc.containments.capped import AxisAligned, FreeEllipsoid
from roaflow_qc.containments.fixed import FixedEllipsoid
from roaflow_qc.energy import Energy
from roaflow_qc.recipes import published_methods
from roaflow_qc.searches.convex_concave import ConvexConcave
from roaflow_qc.searches.directional import Directional
from roaflow_qc.searches.dual_gradient import DualGradient
from roaflow_qc.searches.ellipsoids import AlgorithmB, RadiusSearch, ShapeIteration
from roaflow_qc.searches.printed import Printed

__all__ = [
    "AlgorithmB",
    "AxisAligned",
    "CauchySchwarz",
    "ConvexConcave",
    "Directional",
    "DualGradient",
    "Energy",
    "FixedEllipsoid",
    "FreeEllipsoid",
    "Lossless",
    "NullSpace",
    "Printed",
    "PrintedWKH",
    "RadiusSearch",
    "ShapeIteration",
    "TermWise",
    "Valley",
]


@hookimpl
def roaflow_constraints() -> list[QuadraticConstraint]:
    return [Lossless(), NullSpace(), CauchySchwarz(), Valley(), TermWise(), PrintedWKH()]


@hookimpl
def roaflow_containments() -> list[SetContainment]:
    return [FixedEllipsoid(), AxisAligned(), FreeEllipsoid()]


@hookimpl
def roaflow_searches() -> list[SearchStrategy]:
    return [
        RadiusSearch(),
        ShapeIteration(),
        AlgorithmB(),
        Directional(),
        ConvexConcave(),
        DualGradient(),
        Printed(),
    ]


@hookimpl
def roaflow_methods() -> list[Method]:
    return [Energy(), *published_methods()]
