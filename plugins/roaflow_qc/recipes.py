"""The published methods, each as a composition."""

from roaflow import Method, QCMethod
from roaflow_qc.constraints.cauchy_schwarz import CauchySchwarz
from roaflow_qc.constraints.lossless import Lossless
from roaflow_qc.constraints.null_space import NullSpace
from roaflow_qc.constraints.printed_wkh import PrintedWKH
from roaflow_qc.constraints.term_wise import TermWise
from roaflow_qc.containments.capped import AxisAligned, FreeEllipsoid
from roaflow_qc.containments.fixed import FixedEllipsoid
from roaflow_qc.searches.convex_concave import ConvexConcave
from roaflow_qc.searches.directional import Directional
from roaflow_qc.searches.ellipsoids import AlgorithmB, RadiusSearch, ShapeIteration
from roaflow_qc.searches.printed import Printed


def published_methods() -> list[Method]:
    return [
        QCMethod(
            [Lossless(), NullSpace(), CauchySchwarz()],
            FixedEllipsoid(),
            RadiusSearch(),
            name="liu-gayme",
            summary="Liu and Gayme: bounds on a ball.",
            compared_up_to=20,
        ),
        QCMethod(
            [Lossless(), CauchySchwarz()],
            FixedEllipsoid(),
            ShapeIteration(),
            name="kalur-a",
            summary="Kalur et al., Algorithm A.",
            compared_up_to=20,
        ),
        QCMethod(
            [Lossless(), CauchySchwarz()],
            FixedEllipsoid(),
            AlgorithmB(),
            name="kalur-b",
            summary="Kalur et al., Algorithm B.",
        ),
        QCMethod(
            [Lossless(), CauchySchwarz(), TermWise()],
            AxisAligned(),
            Directional(),
            name="toso",
            summary="Toso, Drummond and Duncan: Proposition 1 and Algorithm 1.",
            compared_up_to=10,
        ),
        QCMethod(
            [Lossless(), PrintedWKH(), CauchySchwarz()],
            AxisAligned(),
            Printed(),
            name="toso-printed",
            summary="The same as it is printed, with their eight bounds for wkh.",
        ),
        QCMethod(
            [Lossless(), CauchySchwarz(), TermWise()],
            FreeEllipsoid(),
            ConvexConcave(),
            name="toso-cc",
            summary="Their Theorem 1, with free ellipsoids and the convex-concave search.",
            compared_up_to=10,
        ),
    ]
