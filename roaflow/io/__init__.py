"""Model files, and adapters for models from other libraries."""

from roaflow.io.adapters.fitted import from_opinf, from_pysindy
from roaflow.io.adapters.functions import from_callable
from roaflow.io.adapters.symbolic import from_sympy
from roaflow.io.arrays.building import from_arrays
from roaflow.io.reader import read_model

__all__ = ["from_arrays", "from_callable", "from_opinf", "from_pysindy", "from_sympy", "read_model"]
