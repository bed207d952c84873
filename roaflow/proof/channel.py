"""What a search for a channel flow needs beyond `roaflow.proof`: its witnesses, and a compiler for loops."""

from roaflow.checker.channel.absorbing import AbsorbingBall
from roaflow.checker.channel.witnesses import AbsorbingWitness, ExchangeWitness
from roaflow.support.compilation import compiled

__all__ = ["AbsorbingBall", "AbsorbingWitness", "ExchangeWitness", "compiled"]
