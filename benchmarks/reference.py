"""The ten cases of the paper's table, with published and target values, and a family of dense systems."""

import numpy as np

import roaflow

CASES = [("wkh", Re) for Re in (5, 10, 15, 20, 25)] + [("couette9", Re) for Re in (100, 125, 150, 175, 200)]

# Table I of Toso, Drummond and Duncan, the row "Algorithm 1".
PAPER = [0.120, 0.0282, 0.0121, 0.0076, 0.0049, 0.0031, 0.0019, 0.0013, 0.0011, 0.0009]

# Radii from separate floating-point scripts, and the share of each that a method must reach. Where
# those scripts gave none for toso-cc, the paper's stands in. For toso the reference is the paper's,
# but for its first figure, which no search has reproduced.
TARGETS = {
    "liu-gayme": (
        0.95,
        [0.0416, 0.00645, 0.00226, 0.00108, 0.00061, 0.0011, 0.00062, 0.0004, 0.00027, 0.00019],
    ),
    "kalur-a": (0.95, [0.104, 0.0236, 0.0102, 0.00564, 0.00362, 0.00226, 0.00147, 0.00099, 0.00077, 0.00055]),
    "toso": (0.93, [0.1062, *PAPER[1:]]),
    "toso-cc": (0.98, [0.1062, 0.02791, 0.01286, 0.00739, 0.00479, 0.00426, 0.00281, 0.00193, *PAPER[8:]]),
    "tensor": (0.98, [0.1399, 0.0337, 0.01506, 0.00853, 0.00549, 0.00868, 0.00552, 0.00382, 0.0028, 0.00214]),
    "sos": (0.98, [0.182, 0.04289, 0.01914, 0.01083, 0.00696, 0.01204, 0.0076, 0.00524, 0.00383, 0.00292]),
}


def dense_system(n, seed=0):
    """Stable, non-normal, not lossless, and with no symmetry."""
    random = np.random.default_rng(seed)
    schur = np.triu(random.normal(size=(n, n)), 1) * 3 / np.sqrt(n) - np.diag(random.uniform(1, 5, n))
    basis = np.linalg.qr(random.normal(size=(n, n)))[0]
    return roaflow.QuadraticSystem(basis @ schur @ basis.T, random.normal(size=(n, n, n)), name="dense")


def cubic_system(n, seed=0):
    """`dense_system` with a random cubic part as well."""
    system, cubic = dense_system(n, seed), np.random.default_rng([seed, 3]).normal(size=(n, n**3)) / n
    return roaflow.io.from_arrays(system.A, system.S, G=cubic, equation_axis=0, name="cubic")


def lorenz96(n, forcing=8.0):
    S, each = np.zeros((n, n, n)), np.arange(n)
    S[each, (each + 1) % n, each - 1], S[each, each - 2, each - 1] = 1, -1
    return roaflow.ForcedSystem(roaflow.QuadraticSystem(-np.eye(n), S), np.full(n, forcing))


# With limits or functions: the equations, the rest of the file, and the true radius to about 0.2%.
LIMITED = {
    "pendulum": ("x = y\ny = -sin(x) - y/2", "", 2.431),
    "driven pendulum": ("x = y\ny = 0.4 - sin(x) - 0.3*y", "[equilibrium]\nx = 0.4", 1.623),
    "exponential": ("x = -2*x + exp(x) - 1 + y\ny = -y - x/2", "", 1.307),
    "quotient": ("x = -x + 3*y^2/(1 + y^2)\ny = x - y", "", 0.535),
    "van-der-pol": ("x = -y\ny = x + (x^2 - 1)*y", "[limits]\n-1 <= x <= 1", 1.0),
    "shear": ("x = -x + 10*y - x*y\ny = -2*y + x^2/10", "[limits]\nx <= 1", 0.3945),
}
