"""The published methods, each as a composition."""

from roaflow import Method, QCMethod
from roaflow_qc.constraints.cauchy_schwarz import CauchySchwarz
from roaflow_qc.constraints.lossless import Lossless
from roaflow_qc.constraints.null_space import NullSpace
from roaflow_qc.constraints.term_wise import TermWise
from roaflow_qc.containments.capped import AxisAligned, FreeEllipsoid
from roaflow_qc.containments.fixed import FixedEllipsoid
from roaflow_qc.searches.convex_concave import ConvexConcave
from roaflow_qc.searches.directional import Directional
from roaflow_qc.searches.ellipsoids import AlgorithmB, RadiusSearch, ShapeIteration


def published_methods() -> list[Method]:
    liu_gayme = [Lossless(), NullSpace(), CauchySchwarz()]
    kalur = [Lossless(), CauchySchwarz()]
    toso = [Lossless(), CauchySchwarz(), TermWise()]
    recipes = [
        ("liu-gayme", liu_gayme, FixedEllipsoid(), RadiusSearch(), "Liu and Gayme: bounds on a ball."),
        ("kalur-a", kalur, FixedEllipsoid(), ShapeIteration(), "Kalur et al., Algorithm A."),
        ("kalur-b", kalur, FixedEllipsoid(), AlgorithmB(), "Kalur et al., Algorithm B."),
        ("toso", toso, AxisAligned(), Directional(), "Toso, Drummond and Duncan, Algorithm 1."),
        ("toso-cc", toso, FreeEllipsoid(), ConvexConcave(), "Their Theorem 1, by convex-concave steps."),
    ]
    return [
        QCMethod(constraints, containment, search, name=name, summary=summary)
        for name, constraints, containment, search, summary in recipes
    ]
