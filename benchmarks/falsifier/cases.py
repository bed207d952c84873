"""A case is a seed and a set of features. Each feature draws its own numbers, so shrinking changes no other.

The equations are for hidden states: u, which follows a plant, and v, which u drives. The model's own states
are those, turned, scaled and moved. All that the attacks know of a model comes from here.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from random import Random

import numpy as np
from scipy.integrate import solve_ivp

from falsifier.plants import PLANTS, Plant

PLANT_SHARES = {
    "polynomial": 6,
    "fold": 1,
    "function": 3,
    "kink": 2,
    "pole": 1,
    "hole": 2,
    "lossless": 1,
    "network": 2,
}
CHANCES = {
    "second state": 0.12,
    "turned": 0.08,
    "stiff": 0.06,
    "offset": 0.25,
    "scaled": 0.2,
    "weights": 0.15,
    "derived": 0.5,
    "override": 0.3,
    "range": 0.35,
    "limit": 0.2,
    "total": 0.12,
    "leak": 0.04,
    "trap": 0.13,
    "threshold": 0.01,
    "spelling": 0.4,
    "two readings": 0.03,
    "arrays": 0.04,
    "method": 0.94,
    "volume": 0.12,
    "local": 0.4,
    "map": 0.15,
}
# A feature is left out beside any of these.
_CLASHES = {
    "threshold": {"function", "kink", "pole", "hole", "lossless", "polynomial", "network"},
    "trap": {"threshold"},
    "arrays": {"function", "kink", "pole", "hole", "lossless", "fold", "trap", "network"},
    **{each: {"trap", "threshold", "arrays", "kink", "network"} for each in ("total", "leak")},
    **{each: {"threshold", "arrays"} for each in ("derived", "override", "range", "offset", "scaled")},
    "limit": {"trap", "threshold", "arrays"},
    "spelling": {"arrays"},
    # A trap in two states takes tens of seconds, unless it is of the plant "lossless".
    "stiff": {"lossless", "arrays", "trap"},
    "second state": {"trap"},
    "turned": {"threshold", "arrays", "trap"},
    "volume": {"threshold", "trap"},
    "local": {"lossless"},
    "map": {"threshold", "arrays", "stiff", "total", "leak"},
}
_NEEDS = {"local": "trap"}
_DECAY_TIMES, _LINGERING = 40, 100  # the length of a simulation, and the factor on that for a second one


@dataclass(frozen=True)
class Case:
    seed: int
    features: frozenset[str]

    @classmethod
    def drawn(cls, seed, wanted=None):
        """Any `wanted` feature is among those that are drawn."""
        random = Random(seed)
        features = {name for name, chance in CHANCES.items() if random.random() < chance}
        (plant,) = random.choices(list(PLANT_SHARES), list(PLANT_SHARES.values()))
        if wanted in PLANT_SHARES:
            features, plant = features - {"threshold", "arrays"}, wanted
        elif wanted:
            features = features - _CLASHES.get(wanted, set()) | {wanted, _NEEDS.get(wanted, wanted)}
        features.add("fold" if "threshold" in features else "polynomial" if "arrays" in features else plant)
        for name, others in _CLASHES.items():
            features -= {name} if features & others else set()
        return cls(seed, frozenset(each for each in features if _NEEDS.get(each, each) in features))

    def __contains__(self, feature):
        return feature in self.features

    def without(self, feature):
        return Case(self.seed, self.features - {feature})

    def choice(self, topic, options):
        return Random(f"{self.seed} {topic}").choice(options)

    def number(self, feature, options, otherwise):
        """Return one of the `options` as an exact number, if the case has the feature."""
        return Fraction(self.choice(feature, options) if feature in self else otherwise)

    @property
    def plant(self):
        if "arrays" in self:
            return Plant("-k*u + u^2", lambda u, k: -k * u + u**2, lambda k: k)
        family = next((each for each in PLANTS if each in self), "polynomial")
        return PLANTS[family](Random(f"{self.seed} plant"))

    # The rate of decay is k, or with "derived" it is gain - 2.

    @property
    def default_k(self):
        return Fraction(self.choice("k", ["1/3", "2/3", "5/7", "1/2", "9/10"]))

    @property
    def rates_of_decay(self):
        """The values of k that the theorem must cover: one, or the two ends of a range."""
        high = self.number("override", ["3/4", "4/9", "1"], self.default_k)
        if "range" not in self:
            return [high]
        return [Fraction(self.choice("range", ["1/10", "1/4", "3/10"])), high]

    @property
    def push(self):
        """The size of a trap's disturbance."""
        return self.number("trap", ["1/50", "1/10", "1/5"], 0)

    @property
    def gain_of_flux(self):
        """The plant "lossless" is so only if this is 1. Otherwise it has an equilibrium far out on u = v."""
        return 1 + self.number("lossless", ["0", "1e-25", "1e-17", "3e-16", "4e-15", "1e-13"], 0)

    @property
    def time_step(self):
        """A map takes Euler's steps of this length."""
        return self.number("map", ["1/20", "1/5", "2/5", "4/5"], 0)

    @property
    def fast_rate(self):
        return self.number("stiff", ["100", "1e4", "1e6"], 2)

    @property
    def exchange(self):
        """The rate between two more states, and how fast their total grows."""
        rate = Fraction(
            self.choice("exchange", ["1", "1e3", "1e9"] if "leak" in self else ["1", "3/10", "40"])
        )
        return rate, rate * self.number("leak", ["9e-13", "1e-13", "1e-15", "1e-22"], 0)

    @property
    def limit(self):
        """The value of u that the limit keeps out."""
        return self.number("limit", ["1/20", "3/10", "4/5"], 0)

    # From the hidden states to the model's own.

    @property
    def has_v(self):
        return bool(self.features & {"second state", "turned", "stiff", "lossless"})

    @property
    def has_exchange(self):
        return bool(self.features & {"total", "leak"})

    @property
    def states(self):
        return ["x", *["y"] * self.has_v, *["a", "b"] * self.has_exchange]

    @property
    def origin(self):
        offset = self.number("offset", ["1.1", "273.15", "101325", "-40"], 0)
        return [offset, *[2 * offset] * self.has_v, *[offset / 4] * 2 * self.has_exchange]

    @property
    def scale(self):
        return self.number("scaled", ["1e-3", "0.04", "25", "1e3"], 1)

    @property
    def turn(self):
        cosine, sine = (
            self.choice("turned", [(0.6, 0.8), (0.8, -0.6), (0.28, 0.96)]) if "turned" in self else (1, 0)
        )
        return Fraction(str(cosine)), Fraction(str(sine))

    @property
    def weights(self):
        return [
            self.choice(f"weight {each}", [0.25, 2, 9]) if "weights" in self else 1 for each in self.states
        ]

    def move(self, u, v=0.0):
        """Return the perturbation of the model's states at these hidden ones."""
        cosine, sine = map(float, self.turn)
        plane = [cosine * u - sine * v, sine * u + cosine * v][: 1 + self.has_v]
        return np.array([*(float(self.scale) * each for each in plane), *[0.0, 0.0] * self.has_exchange])

    def norm(self, move):
        return math.sqrt(np.dot(self.weights, np.square(move)))

    # The oracle.

    def lost_moves(self, rates_of_decay=None):
        """Return perturbations that do not return within the limit.

        Nor does any larger multiple of one, unless a map takes it back.
        """
        lost = []
        for k in map(float, rates_of_decay or self.rates_of_decay):
            if "lossless" not in self:
                lost += [self.move(edge)] if math.isfinite(edge := self.plant.edge(k)) else []
            elif excess := float(self.gain_of_flux - 1):
                lost.append(self.move(k / excess, k / excess))
        if self.limit:
            lost.append(self.move(float(self.limit)))
        if self.exchange[1] and self.has_exchange:
            lost.append(np.array([1e-30 * (each in "ab") for each in self.states]))
        return lost

    def solution(self, start, has_arrived, push=0.0):
        """Return the moves along a solution from these hidden states, or None if it does not last.

        One that starts beside another equilibrium lingers there, so it gets longer if it has not arrived.
        """
        k = float(self.rates_of_decay[0])
        path = self._solution(start, k, push, _DECAY_TIMES / k)
        if path is None or has_arrived(path):
            return path
        return self._solution(start, k, push, _LINGERING * _DECAY_TIMES / k)

    def _solution(self, start, k, push, duration):
        plant, fast, gain = self.plant, float(self.fast_rate), float(self.gain_of_flux)

        def rates(_, hidden):
            u, v = map(float, hidden)
            if max(abs(u), abs(v)) > 1e30:
                raise OverflowError
            if "lossless" in self:
                return [-k * u + gain * u * v - v**2 + push, -k * v + gain * u * v - u**2]
            return [plant.rate(u, k) + push, fast * (u**2 - v) * self.has_v]

        try:
            if step := float(self.time_step):
                states = [np.array(start, float)]
                for _ in range(int(duration / step)):
                    states.append(states[-1] + step * np.array(rates(0, states[-1])))
                return [self.move(*each) for each in states]
            path = solve_ivp(
                rates, (0, duration), start, method="LSODA", rtol=1e-9, atol=1e-13, min_step=1e-12
            )
        except (ArithmeticError, ValueError):
            return None
        return [self.move(*each) for each in path.y.T] if path.success else None

    def starts(self, centre, radius):
        """Return hidden states at this distance from a `centre`, which is a move of the model's states."""
        cosine, sine = map(float, self.turn)
        x, y = np.array([*centre, 0.0][:2]) * [1, self.has_v] / float(self.scale)
        middle = np.array([cosine * x + sine * y, cosine * y - sine * x])
        ways = [(1, 0), (-1, 0), *[(1, 1), (-1, 2)] * self.has_v]
        return [middle + radius * np.array(way) / self.norm(self.move(*way)) for way in ways]
