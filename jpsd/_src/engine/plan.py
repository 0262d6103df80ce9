"""Cutting a batch into chunks of a few fixed shapes, so that few programs are compiled."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jpsd._src.data.memory import require_memory
from jpsd._src.data.series import Series
from jpsd._src.engine.job import Chunk, Job

_CPU_CACHE = 2**19  # bytes of matrices that stay in a core's level-2 cache
_CPU_CHUNK = 16
_ACCELERATOR_CHUNKS = (1, 32, 512, 4096)


class Group(NamedTuple):
    """Series that are padded to one number of bins."""

    series: Sequence[Series]
    capacity: int


def group_by_length(series: Sequence[Series]) -> list[Group]:
    """Groups whose lengths lie within a factor of about 4: padding is cheaper than compiling."""
    groups: list[tuple[list[Series], int]] = []
    for one in sorted(series, key=lambda one: -len(one.periodogram.power)):
        count = len(one.periodogram.power)
        if not groups or 4 * count + 4 < groups[-1][1]:
            power = max(1 << (count - 1).bit_length(), 32)
            groups.append(([], power * 3 // 4 if 32 < count <= power * 3 // 4 else power))
        groups[-1][0].append(one)
    return [Group(sorted(members, key=lambda one: one.index), size) for members, size in groups]


def _draw_bytes(job: Job, capacity: int) -> int:
    return 4 * job.sampler.num_chains * job.sampler.num_draws * (job.model.size(capacity)[0] + 5)


def chunk_sizes(job: Job, capacity: int, device: Any) -> list[int]:
    """The chunk sizes to use on `device`, rising."""
    size, bins = job.model.size(capacity)
    matrices = 4 * size * (bins + size)
    working = 16 * matrices + 8 * _draw_bytes(job, capacity) + 64 * capacity
    if device.platform == "cpu":
        full = _CPU_CHUNK
        while full > 1 and (full * matrices > _CPU_CACHE or full * working > 2**30):
            full //= 2
        return sorted({1, full})
    budget = min((device.memory_stats() or {}).get("bytes_limit", 2**33) // 2, 2**32)
    return [size for size in _ACCELERATOR_CHUNKS if size == 1 or size * working <= budget]


def cut(
    job: Job, group: Group, left: Sequence[Series], stage: int, devices: Sequence[Any]
) -> list[Chunk]:
    """Chunks for the series of a group that are `left` at this stage."""
    sizes, count = chunk_sizes(job, group.capacity, devices[0]), len(left)
    if devices[0].platform == "cpu":
        # Spare room in a full chunk costs less than compiling for a second size.
        size = share = 1 if len(group.series) == 1 else sizes[-1]
    else:
        share = max(-(-count // len(devices)), 1)
        size = next((s for s in sizes if s >= share * job.width(s, stage)), sizes[-1])
    step = min(share, size // job.width(size, stage))
    return [
        Chunk(left[start : start + step], size, group.capacity) for start in range(0, count, step)
    ]


def require_room(job: Job, groups: Sequence[Group]) -> None:
    """Refuse a batch whose draws cannot be kept."""
    each = [_draw_bytes(job, group.capacity) for group in groups]
    total = sum(size * len(group.series) for size, group in zip(each, groups, strict=True))
    require_memory(
        total + 8 * max(each, default=0),
        "The draws",
        "Lower the sampler's num_draws or num_chains (raise thin for a longer run), "
        "or fit the series in several batches.",
    )
