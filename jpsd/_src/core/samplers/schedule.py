"""Runs a kernel. Cycle t of a series always has the same key, however the run is cut up."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.core.samplers.base import Draw, Info, Kernel, Schedule


def refit(kernel: Kernel, key: jax.Array, problem: Any, state: Any, time: Any) -> Any:
    """`Kernel.refit` before the cycle numbered `time`."""
    return kernel.refit(jax.random.fold_in(key, ~jnp.uint32(time)), problem, state)


def cycles(
    kernel: Kernel, key: jax.Array, problem: Any, state: Any, times: jax.Array, warmup: Any
) -> tuple[Any, Draw, Info]:
    """The cycles numbered `times`, of which those below `warmup` adapt.

    Draws and infos are (cycles, strands, ...). If `times` is 2-D, a row gives one draw, its last.
    """

    def cycle(state: Any, inputs: tuple[jax.Array, jax.Array]) -> tuple[Any, Any]:
        moved, draw, info = kernel.cycle(inputs[0], problem, state, inputs[1])
        return jax.tree.map(lambda new, old: new.astype(old.dtype), moved, state), (draw, info)

    def row(state: Any, inputs: tuple[jax.Array, jax.Array]) -> tuple[Any, Any]:
        state, (draws, infos) = lax.scan(cycle, state, inputs)
        return state, (jax.tree.map(lambda x: x[-1], draws), jax.tree.map(lambda x: x[-1], infos))

    keys = jax.vmap(jax.random.fold_in, (None, 0))(key, times.ravel().astype(jnp.uint32))
    inputs = keys.reshape(times.shape), times < warmup
    state, (draws, infos) = lax.scan(cycle if times.ndim == 1 else row, state, inputs)
    return state, draws, infos


def pilot_run(kernel: Kernel, key: jax.Array, problem: Any, plan: Schedule) -> Any:
    """The state after the start and the pilot run, with what that has shown."""
    state = refit(kernel, key, problem, kernel.start(problem, plan.strands), 0)
    if not plan.pilot:
        return state
    state, _, _ = cycles(kernel, key, problem, state, jnp.arange(plan.pilot), plan.warmup)
    return refit(kernel, key, problem, state, plan.pilot)


def main_run(kernel: Kernel, key: jax.Array, problem: Any, state: Any, plan: Schedule) -> Draw:
    """(length, strands, ...) the draws after the burn-in. One scan does both, to compile once."""
    times = jnp.arange(plan.pilot, plan.cycles)
    if odd := plan.burn_in % plan.thin:
        state, _, _ = cycles(kernel, key, problem, state, times[:odd], plan.warmup)
    rows = times if plan.thin == 1 else times[odd:].reshape(-1, plan.thin)
    _, draws, _ = cycles(kernel, key, problem, state, rows, plan.warmup)
    return jax.tree.map(lambda x: x[-plan.length :], draws)


def as_chains(x: jax.Array, plan: Schedule) -> jax.Array:
    """(chains, draws, ...) from (length, strands, ...)."""
    return x.swapaxes(0, 1).reshape(plan.chains, -1, *x.shape[2:])[:, : plan.draws]
