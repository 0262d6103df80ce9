"""Runs the schedule of `sample` on one chunk a stretch at a time, so that it can show progress and
stop at once. No value comes back to the host before the end."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jpsd._src.core.method import Method
from jpsd._src.core.samplers.base import STRETCH, Schedule
from jpsd._src.data.placement import double, fetch, in_turn, padded, single
from jpsd._src.engine import programs


def run_chains(
    method: Method,
    plan: Schedule,
    data: Any,
    seed: np.ndarray,
    streams: np.ndarray,
    size: int,
    device: Any,
    tick: Callable[[], None],
) -> programs.Outcome:
    """The outcome, on the host, of each series of `data`, in a chunk with room for `size`.

    Args:
        streams: (S,) uint32, which with the seed fix each series' random numbers.
        tick: called after every stretch; it may raise to stop the run.
    """
    model, kernel = method.model, method.kernel
    count = np.int32(len(streams)) if in_turn(device) else None
    with double(device):
        inputs = jax.device_put(padded((data, streams), size), device)
        setup, key, problem, state = programs.begin(
            model, kernel, plan.strands, count, seed, *inputs
        )
    kept = waiting = None
    for first, places in _stretches(plan):
        if first in (0, plan.pilot):
            with double(device):
                state = programs.refit(kernel, count, np.int32(first), key, setup.problem, state)
        with single(device):
            times = np.int32(first), np.int32(plan.warmup)
            state, rows = programs.stretch(kernel, count, *times, key, problem, state)
            if places is not None:
                kept = programs.keep(kept or programs.blank(rows, plan.length), rows, places)
        if waiting is not None:
            waiting.block_until_ready()  # the stretch before, so that the device is never idle
        waiting = rows[1].acceptance
        tick()
    shapes = plan._replace(pilot=0, burn_in=0, thin=1, wanted_ess=0)
    with double(device):
        return fetch(programs.finish(model, shapes, count, setup, state, kept), len(streams))


def _stretches(plan: Schedule) -> list[tuple[int, np.ndarray | None]]:
    """The first cycle of each, and which draw each of its cycles gives: `plan.length` for none."""
    times = np.arange(-(-plan.cycles // STRETCH) * STRETCH, dtype=np.int32).reshape(-1, STRETCH)
    place, phase = np.divmod(times - plan.warmup, plan.thin)
    kept = (phase == plan.thin - 1) & (place >= 0) & (place < plan.length)
    rows = zip(
        times[:, 0].tolist(), np.where(kept, place, plan.length), kept.any(axis=1), strict=True
    )
    return [(first, places if used else None) for first, places, used in rows]
