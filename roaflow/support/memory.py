"""How much memory this process may use."""

import psutil

from roaflow.support.cgroups import memory_limits


def usable_memory() -> int:
    """In bytes: the least of the machine's, its container's or batch job's, and the process's own limit."""
    limits = [psutil.virtual_memory().total, *memory_limits()]
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return int(min(limit for limit in limits if limit > 0))
