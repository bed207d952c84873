"""The limits that Linux's control groups put on this process, as containers and batch schedulers set them."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def memory_limits() -> list[int]:
    """In bytes."""
    found = [*_read("", "memory.max"), *_read("memory", "memory.limit_in_bytes")]
    return [each[0] for each in found]


def core_limits() -> list[int]:
    """Each is a quota of time in a period, rounded up to whole cores."""
    found = [*_read("", "cpu.max"), *_read("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return [math.ceil(quota / period) for quota, period in found if quota > 0]


def _read(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in these files, for our own group and each above it. Version 2 has no `controller`."""
    groups = [Path()]
    with contextlib.suppress(OSError, ValueError):
        for _, controllers, path in (line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()):
            if controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                groups = [own, *own.parents]
    for group in groups:
        with contextlib.suppress(OSError, ValueError):  # "max" is no number, and no limit
            texts = [(_MOUNT / controller / group / name).read_text() for name in names]
            if numbers := [int(word) for word in " ".join(texts).split()]:
                yield numbers
