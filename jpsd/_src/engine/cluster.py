"""Several processes joined by `jax.distributed`: each fits its share, and all get every result."""

import io
import itertools
from collections.abc import Sequence

import jax
import numpy as np
from jax._src import distributed
from jax.experimental import multihost_utils

from jpsd._src.engine.plan import Group
from jpsd._src.results import storage
from jpsd._src.results.record import Record

_PIECE = 2**26  # bytes a process sends at a time
_PATIENCE = 2**31 - 1  # ms, about 25 days; the coordinator itself notices a process that has died
_EXCHANGES = itertools.count()


def share(groups: Sequence[Group], process: int) -> list[Group]:
    """Every `process_count`-th series of each group, from that process's number on."""
    count, mine, offset = jax.process_count(), [], 0
    for group in groups:
        mine.append(group._replace(series=group.series[(process - offset) % count :: count]))
        offset += len(group.series)
    return [group for group in mine if group.series]


def require_same_call(call: str) -> None:
    """Every process must have been given the same data and options."""
    if len(set(_exchange(call.encode()))) > 1:
        raise ValueError(
            "The processes called jpsd with different data, options or seeds. Give each the whole "
            "batch: jpsd shares it out."
        )


def gather(groups: Sequence[Group], mine: dict[int, Record] | None) -> dict[int, Record]:
    """The records of all processes, by position. A process that failed passes None."""
    buffer = io.BytesIO()
    if mine is not None:
        storage.encode(buffer, [mine[index] for index in sorted(mine)], batch=True)
    records: dict[int, Record] = {}
    for process, message in enumerate(_exchange(buffer.getvalue())):
        if not message and mine is not None:
            raise RuntimeError(f"Process {process} failed; its output says why.")
        if message:
            indices = sorted(one.index for group in share(groups, process) for one in group.series)
            received = [r for r in storage.decode(io.BytesIO(message))[0] if isinstance(r, Record)]
            records.update(zip(indices, received, strict=True))
    return records


def _exchange(message: bytes) -> list[bytes]:
    """Every process's message, through an array that is sharded over the processes."""
    # A collective gives up on a process that is 30 s late. The coordinator's barrier need not.
    client = distributed.global_state.client
    assert client is not None
    client.wait_at_barrier(f"jpsd-{next(_EXCHANGES)}", _PATIENCE)
    lengths = _all_gather(len(message).to_bytes(8, "little"), 8).view("<i8")[:, 0]
    width = min(_PIECE, 1 << int(lengths.max()).bit_length())
    starts = range(0, max(lengths.max(), 1), width)
    table = np.hstack([_all_gather(message[start : start + width], width) for start in starts])
    return [row[:length].tobytes() for row, length in zip(table, lengths, strict=True)]


def _all_gather(piece: bytes, width: int) -> np.ndarray:
    row = np.frombuffer(piece.ljust(width, b"\0"), np.uint8)
    return np.asarray(multihost_utils.process_allgather(row))
