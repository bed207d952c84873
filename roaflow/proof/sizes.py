"""How large a sum-of-squares program would be, found before it is built."""

from collections.abc import Sequence

from roaflow.support.errors import TooLargeError
from roaflow.support.memory import usable_memory
from roaflow.systems.polynomials import class_sizes


def moment_count(labels: Sequence[int], half: int) -> int:
    """The unknowns of one condition whose basis has the degrees 1 to `half`."""
    return class_sizes(labels, 2, 2 * half)[0]


def memory_needed(labels: Sequence[int], half: int) -> float:
    """Bytes for an interior-point solve: the Schur complement, the equalities' share, and copies."""
    moments, lower = moment_count(labels, half), moment_count(labels, max(half - 1, 1))
    entries = sum(size**2 for size in class_sizes(labels, 1, half).values())
    return 8.0 * (3 * moments**2 + 3 * moments * lower + 8 * lower**2) + 2000.0 * entries + 2.0**28


def fits_in_memory(labels: Sequence[int], half: int) -> bool:
    return (len(labels) + 1) ** (2 * half) < 2**63 and memory_needed(labels, half) <= usable_memory()


def require_room(labels: Sequence[int], half: int, task: str, advice: str = "") -> None:
    if not fits_in_memory(labels, half):
        raise TooLargeError(
            f"{task} needs an SDP of {moment_count(labels, half):,} rows and about "
            f"{memory_needed(labels, half) / 2**30:,.1f} GiB, "
            f"and there are {usable_memory() / 2**30:.1f} GiB{advice}"
        )
