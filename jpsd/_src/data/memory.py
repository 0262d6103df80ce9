"""Refusing, before any work, what cannot fit in memory."""

from pathlib import Path

import psutil

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 2**26


def available_memory() -> int:
    """Bytes that can still be allocated, within a container's limit too."""
    available = psutil.virtual_memory().available
    for path in map(Path, _CONTAINER_LIMITS):
        try:
            limit = int(path.read_text())
        except (OSError, ValueError):  # no such file, or "max"
            continue
        available = min(available, limit - psutil.Process().memory_info().rss)
    return available


def require_memory(size: float, what: str, remedy: str) -> None:
    """Raise a ValueError unless `size` bytes are free."""
    if size > _ALWAYS_FITS and size > (free := available_memory()):
        raise ValueError(
            f"{what} would take {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB are free. "
            f"{remedy}"
        )
