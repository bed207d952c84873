"""What a method or a prover of your own needs, to pose a sum of squares or to make a claim."""

from roaflow.core.check.claims import Global, Regional
from roaflow.solvers.squares.program import SosProgram

__all__ = ["Global", "Regional", "SosProgram"]
