"""How large a sum-of-squares program would be, found before it is built."""

from collections.abc import Sequence

from roaflow.arithmetic.polynomials import class_sizes
from roaflow.arithmetic.squares import MAX_ENTRIES
from roaflow.support.errors import TooLargeError
from roaflow.support.memory import usable_memory


def moment_count(labels: Sequence[int], half: int) -> int:
    """The unknowns of one condition whose basis has the degrees 1 to `half`."""
    return class_sizes(labels, 2, 2 * half)[0]


def block_work(labels: Sequence[int], half: int) -> float:
    """What one first-order iteration costs: an eigendecomposition of each block."""
    return float(sum((size + 30) ** 3 for size in class_sizes(labels, 1, half).values()))


def memory_needed(labels: Sequence[int], half: int, first_order: bool) -> float:
    """Bytes for the Gram blocks, their exact check and the solver's copies, and for any Schur complement."""
    moments, lower = moment_count(labels, half), moment_count(labels, max(half - 1, 1))
    schur = 0 if first_order else 24.0 * (moments**2 + moments * lower + 3 * lower**2)
    return schur + (900.0 if first_order else 2000.0) * _entries(labels, half) + 2.0**28


def _entries(labels: Sequence[int], half: int) -> int:
    return sum(size**2 for size in class_sizes(labels, 1, half).values())


def _fits_the_format(labels: Sequence[int], half: int) -> bool:
    return (len(labels) + 1) ** (2 * half) < 2**63 and _entries(labels, half) <= MAX_ENTRIES


def fits_in_memory(labels: Sequence[int], half: int, first_order: bool = False) -> bool:
    return _fits_the_format(labels, half) and memory_needed(labels, half, first_order) <= usable_memory()


def require_memory(
    labels: Sequence[int], half: int, task: str, advice: str = "", first_order: bool = False
) -> None:
    """Raise `TooLargeError`, with the size and the `advice`, unless the program and its proof would fit."""
    if fits_in_memory(labels, half, first_order):
        return
    needed, usable = memory_needed(labels, half, first_order), usable_memory()
    limit = f"there are {usable / 2**30:.1f} GiB"
    if needed <= usable:
        limit = f"its {_entries(labels, half):,} Gram entries are past what a certificate can hold"
    size = f"an SDP of {moment_count(labels, half):,} rows and about {needed / 2**30:,.1f} GiB"
    raise TooLargeError(f"{task} needs {size}, and {limit}{advice}")
