"""Rough costs, in seconds on one core, from sizes alone. Choices made by them are the same on any machine."""

from collections import Counter
from collections.abc import Sequence

from roaflow.proof import block_work


def tensor_cost(labels: Sequence[int]) -> float:
    n, classes = len(labels), len(labels) / max(Counter(labels).values())
    return 0.25 + 1.5e-6 * n**3 + 1e-6 * n**4 / classes**1.4


def level_cost(labels: Sequence[int]) -> float:
    """Of one level step by a first-order solver."""
    return 1.2e-7 * block_work(labels, 2)
