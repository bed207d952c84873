"""The models of the benchmarks and of some tests, with published and target values."""

from typing import NamedTuple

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


class General(NamedTuple):
    """Equations that need boxes, a radius to reach, and the size of a state that does not return."""

    equations: str
    least: float
    truth: float
    rest: str = ""

    @property
    def text(self):
        return f"[equations]\n{self.equations}\n{self.rest}"


_LOAD = "0.5*sin(0.06 - a) + 0.4*sin(0.1 - b)"
GENERAL = {
    "saturated heater": General("T = 0.8*T - sat(3*T, 1.4)", 1.629, 1.75),
    "steep switch": General(
        "a = 3/(1 + b^4) - a\nb = 2.5/(1 + a^4) - b", 2.089, 2.220, "[equilibrium]\na = 3\nb = 0.03"
    ),
    "belt": General("x = v\nv = -x - 0.12*v - sign(v - 1.2)*(0.4 + exp(-abs(v - 1.2)/0.4)/2)", 0.566, 0.902),
    "fractional switch": General(
        "a = 7/(1 + b^2.3) - a\nb = 5/(1 + a^1.8) - b", 0.142, 0.149425, "[equilibrium]\na = 7\nb = 0.15"
    ),
    "cart and pole": General(
        "x = v\nq = w\nv = (F + 0.4*sin(q)*(0.8*w^2 - 9.8*cos(q)))/mass\n"
        "w = (2.4*9.8*sin(q) - cos(q)*(F + 0.32*w^2*sin(q)))/(0.8*mass)",
        0.565,
        0.883,
        "[parameters]\nF = 1.5*x + 3*v + 48*q + 12*w\nmass = 2 + 0.4*sin(q)^2",
    ),
    "three machines": General(
        f"a = u\nb = v\nu = 0.6 - 0.7*u - 1.4*sin(a - b + 0.08) - 1.1*sin(a + 0.06) + {_LOAD}\n"
        f"v = 0.4 - 0.7*v - 1.4*sin(b - a + 0.08) - 0.8*sin(b + 0.1) + {_LOAD}",
        2.122,
        2.360,
    ),
    "planar quadrotor": General(
        "x = u\ny = v\nq = w\nu = -F*sin(q)\nv = F*cos(q) - 9.8\nw = 900*x + 600*u - 1500*q - 90*w",
        1.440,
        2.79,
        "[parameters]\nF = 9.8 - 16*y - 8*v",
    ),
}

# Cycles that no quadratic form traps.
CYCLES = {
    "ring of three genes": "a = 6/(1 + c^4) - a\nb = 6/(1 + a^4) - b\nc = 6/(1 + b^4) - c",
    "relaxation oscillator": "x = y\ny = 0.8*(1.5 - x^2)*y - 2*x",
}
