"""The four-state model of Waleffe, Kim and Hamilton."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from roaflow import Model, Notation, QuadraticSystem
from roaflow.lmi import require_positive


class WKH(Model):
    """Waleffe-Kim-Hamilton shear flow, 4 states."""

    name = "wkh"
    parameters = MappingProxyType(
        {"Re": 10.0, "lam": 1.0, "mu": 1.0, "nu": 1.0, "sigma": 1.0, "gamma": 1.0, "delta": 1.0}
    )
    affine_in = MappingProxyType(dict.fromkeys(parameters, 1) | {"Re": -1})

    def notation(self, parameters: Mapping[str, float]) -> Notation:
        return Notation(
            title="the shear flow model of Waleffe, Kim and Hamilton (1993)",
            description="Here $u$ stands for the streaks, $v$ for the rolls, $w$ for the streaks' "
            "instability and $m$ for the mean shear.",
            symbols={"lam": r"\lambda"},
            equations={
                "u": "-lam*u/Re + v + v*m - gamma*w^2",
                "v": "-mu*v/Re + delta*w^2",
                "w": "-nu*w/Re + gamma*u*w - delta*v*w",
                "m": "-sigma*m/Re - u*v",
            },
        )

    def build(self, parameters: Mapping[str, float]) -> QuadraticSystem:
        require_positive(Re=parameters["Re"])
        gamma, delta = parameters["gamma"], parameters["delta"]
        u, v, w, m = range(4)
        A = -np.diag([parameters[rate] for rate in ("lam", "mu", "nu", "sigma")]) / parameters["Re"]
        A[u, v] = 1  # lift-up is inviscid, so it is not divided by Re
        S = np.zeros((4, 4, 4))
        S[u, v, m], S[u, w, w] = 1, -gamma
        S[v, w, w] = delta
        S[w, w, u], S[w, w, v] = gamma, -delta
        S[m, u, v] = -1
        return QuadraticSystem(A, S, ["u", "v", "w", "m"])
