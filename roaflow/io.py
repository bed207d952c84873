"""Model files, and adapters for models from other libraries."""

from roaflow.api.reader import read_model
from roaflow.ode.read.adapters.fitted import from_opinf, from_pysindy
from roaflow.ode.read.adapters.functions import from_callable
from roaflow.ode.read.adapters.symbolic import from_sympy
from roaflow.ode.read.arrays.building import from_arrays

__all__ = ["from_arrays", "from_callable", "from_opinf", "from_pysindy", "from_sympy", "read_model"]
