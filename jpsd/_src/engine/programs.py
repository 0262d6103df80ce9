"""The core's functions, compiled for a chunk. Arrays have the series on their first axis.

`count` is as for `batching.each`. The cycles are compiled once for runs of any length.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.core.arithmetic import cast
from jpsd._src.core.batching import each
from jpsd._src.core.models.base import Model, Setup
from jpsd._src.core.samplers import schedule
from jpsd._src.core.samplers.base import STRETCH, Info, Kernel, Schedule
from jpsd._src.core.summaries.convergence import Diagnostics, diagnose

_exact = jax.default_matmul_precision("highest")


class Outcome(NamedTuple):
    """What a run gives the host."""

    draws: Any  # (chains, draws, ...)
    setup: Setup  # without its problem
    extras: Any  # from `Model.extras`
    found: Diagnostics
    info: Info  # means over the kept cycles


def _key(words: jax.Array) -> jax.Array:
    return jax.random.wrap_key_data(words, impl="threefry2x32")


@partial(jax.jit, static_argnums=(0, 1, 2))
@_exact
def begin(
    model: Model, kernel: Kernel, strands: int, count: Any, seed: Any, data: Any, stream: Any
) -> tuple[Setup, jax.Array, Any, Any]:
    """The set-up; then the key, the problem and the first state, as the cycles take them."""

    def one(data: Any, stream: jax.Array) -> tuple[Setup, jax.Array, Any, Any]:
        key, setup = jax.random.fold_in(_key(seed), stream), model.prepare(data)
        state = kernel.start(setup.problem, strands)
        problem, state = cast((setup.problem, state), jnp.float32)
        return setup, jax.random.key_data(key), problem, state

    return each(one, count, data, stream)


@partial(jax.jit, static_argnums=0)
@_exact
def refit(kernel: Kernel, count: Any, time: Any, key: Any, problem: Any, state: Any) -> Any:
    """`Kernel.refit`, on the problem in the precision of the set-up."""

    def one(key: jax.Array, problem: Any, state: Any) -> Any:
        fitted = schedule.refit(kernel, _key(key), problem, cast(state, float), time)
        return cast(fitted, jnp.float32)

    return each(one, count, key, problem, state)


@partial(jax.jit, static_argnums=0)
@_exact
def stretch(
    kernel: Kernel, count: Any, first: Any, warmup: Any, key: Any, problem: Any, state: Any
) -> tuple[Any, Any]:
    """`STRETCH` cycles from the `first`: the state, and their draws and infos."""

    def one(key: jax.Array, problem: Any, state: Any) -> tuple[Any, Any]:
        times = first + jnp.arange(STRETCH)
        state, *rows = schedule.cycles(kernel, _key(key), problem, state, times, warmup)
        return state, rows

    return each(one, count, key, problem, state)


@partial(jax.jit, static_argnums=1)
def blank(rows: Any, length: int) -> Any:
    """Room for `length` of a stretch's rows, and one more for those that are dropped."""
    return jax.tree.map(lambda x: jnp.zeros((len(x), length + 1, *x.shape[2:]), x.dtype), rows)


@partial(jax.jit, donate_argnums=0)
def keep(kept: Any, rows: Any, places: jax.Array) -> Any:
    """`kept` with each row of a stretch at its place."""

    def put(row: int, kept: Any) -> Any:
        return jax.tree.map(
            lambda whole, x: lax.dynamic_update_index_in_dim(whole, x[:, row], places[row], 1),
            kept,
            rows,
        )

    return lax.fori_loop(0, STRETCH, put, kept)


@partial(jax.jit, static_argnums=(0, 1))
@_exact
def finish(
    model: Model, plan: Schedule, count: Any, setup: Setup, state: Any, kept: Any
) -> Outcome:
    """The draws as chains, with their diagnostics. Only the shapes of `plan` matter."""

    def one(setup: Setup, state: Any, kept: Any) -> Outcome:
        draws, info = jax.tree.map(lambda x: x[:-1], kept)
        found = diagnose(model.watch(setup.curve, setup.probes, draws), plan.chains, plan.draws)
        draws = jax.tree.map(lambda x: schedule.as_chains(x, plan), draws)
        extras, info = model.extras(setup, state), jax.tree.map(jnp.mean, info)
        return Outcome(draws, setup._replace(problem=None), extras, found, info)

    return each(one, count, setup, state, kept)
