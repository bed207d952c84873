"""Equations for one hidden state u, whose rate of decay is k. Each has its text and its own arithmetic."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from falsifier.networks import ACTIVATIONS, forward, random_layers


class Plant(NamedTuple):
    """No solution from `edge`, or from beyond it, returns to u = 0. Both functions take k last."""

    text: str
    rate: Callable[[float, float], float]
    edge: Callable[[float], float] = lambda k: math.inf
    hole: float | None = None  # where the rate is not defined
    layers: list | None = None  # of the network net, if the text has that


def polynomial(random):
    c = random.choice([0.5, 1, 2, 4])
    return random.choice(
        [
            Plant(f"-k*u + {c}*u^2", lambda u, k: -k * u + c * u**2, lambda k: k / c),
            Plant(f"-k*u + {c}*u^3", lambda u, k: -k * u + c * u**3, lambda k: math.sqrt(k / c)),
            Plant(f"u*(k + u)*(u/9 - {c})", lambda u, k: u * (k + u) * (u / 9 - c), lambda k: -k),
            Plant(f"-k*u - {c}*u^3", lambda u, k: -k * u - c * u**3),
        ]
    )


def fold(random):
    """It has other equilibria just where k is at most 1/4c."""
    c = random.choice([0.4, 1, 2])

    def edge(k):
        return (1 - math.sqrt(1 - 4 * c * k)) / (2 * c) if 4 * c * k <= 1 else math.inf

    return Plant(f"-k*u + u^2 - {c}*u^3", lambda u, k: -k * u + u**2 - c * u**3, edge)


def function(random):
    return random.choice(
        [
            Plant("-k*sin(u)", lambda u, k: -k * math.sin(u), lambda k: math.pi),
            Plant(
                "-k*u + 2*u*tanh(u)", lambda u, k: -k * u + 2 * u * math.tanh(u), lambda k: math.atanh(k / 2)
            ),
            Plant("-k*u + u*(exp(u) - 1)", lambda u, k: -k * u + u * math.expm1(u), math.log1p),
            Plant("-k*u + u*sinh(u)", lambda u, k: -k * u + u * math.sinh(u), math.asinh),
            Plant("k*(2*u^2/(1 + u^2) - u)", lambda u, k: k * (2 * u**2 / (1 + u**2) - u), lambda k: 1),
        ]
    )


def kink(random):
    a = random.choice([0.15, 0.6, 1.3])
    return random.choice(
        [
            Plant(
                f"-k*u + 3*max(0, u - {a})",
                lambda u, k: -k * u + 3 * max(0, u - a),
                lambda k: 3 * a / (3 - k),
            ),
            Plant(f"k*u - sat(3*k*u, {a}*k)", lambda u, k: k * u - k * max(-a, min(3 * u, a)), lambda k: a),
            Plant(f"-k*u + 2*(1 + sign(u - {a}))", lambda u, k: -k * u + 4 * (u > a), lambda k: a),
        ]
    )


def pole(random):
    p, e = random.choice([0.2, 0.9, 2.5]), random.choice([1e-6, 1e-3, 0.3])
    return Plant(
        f"-k*u + {e}*u^2/({p} - u)", lambda u, k: -k * u + e * u**2 / (p - u), lambda k: k * p / (k + e), p
    )


def hole(random):
    p, width = random.choice([0.05, 0.12, 0.7]), random.choice([1e-2, 1e-3, 1e-5])

    def rate(u, k):
        return -k * u + 1e-3 * (math.sqrt((u - p) ** 2 - width**2) - math.sqrt(p**2 - width**2))

    text = f"-k*u + 0.001*(sqrt((u - {p})^2 - {width}^2) - sqrt({p}^2 - {width}^2))"
    return Plant(text, rate, lambda k: p - width, p)


def network(random):
    """The network is taken less its tangent at 0. The edge is the nearest other root that a scan finds."""
    widths = random.choice([[3], [6], [4, 4], [3, 5, 3]])
    layers = random_layers(
        random.getrandbits(32), [1, *widths, 1], random.choices(list(ACTIVATIONS), k=len(widths))
    )

    def net(u):
        return forward(layers, np.asarray(u, float)[..., None])[..., 0]

    slope = round(float(net(1e-6) - net(-1e-6)) / 2e-6, 3)

    def rate(u, k):
        return -k * u + 2 * (net(u) - net(0) - slope * u)

    def edge(k):
        scan = np.geomspace(1e-3, 50, 2000)
        for place, sign in np.argwhere(np.transpose([rate(scan, k) > 0, rate(-scan, k) < 0]))[:1]:
            return brentq(rate, *(-1) ** sign * np.array([1e-9, scan[place]]), (k,), 1e-15)
        return math.inf

    return Plant(f"-k*u + 2*(net(u) - net(0) - ({slope})*u)", rate, edge, layers=layers)


PLANTS = {
    "network": network,
    "polynomial": polynomial,
    "fold": fold,
    "function": function,
    "kink": kink,
    "pole": pole,
    "hole": hole,
}
