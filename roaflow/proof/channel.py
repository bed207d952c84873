"""What a channel's plugin needs beyond `roaflow.proof`: witnesses, linear equations and a compiler."""

from roaflow.checker.channel.absorbing import AbsorbingBall
from roaflow.checker.channel.witnesses import AbsorbingWitness, ExchangeWitness
from roaflow.dynamics.channel_growth import transient_growth
from roaflow.dynamics.channel_waves import WaveEquations
from roaflow.support.compilation import compiled

__all__ = [
    "AbsorbingBall",
    "AbsorbingWitness",
    "ExchangeWitness",
    "WaveEquations",
    "compiled",
    "transient_growth",
]
