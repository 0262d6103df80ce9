"""The compiled programs of a run. This module owns `jit`, `vmap` over series and the `scan`.

No shape depends on the number of chains or draws: the host calls the same programs again.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import lax

from jpsd._src.models.arithmetic import add_up
from jpsd._src.models.base import Probe, Problem
from jpsd._src.samplers.base import STRETCH, Gammas, Kernel, Noise, State, Tuning
from jpsd._src.samplers.conditionals import gamma_shapes
from jpsd._src.samplers.density import log_likelihood
from jpsd._src.samplers.frame import Frame, History, fit_frame
from jpsd._src.samplers.mode import find_mode
from jpsd._src.samplers.variates import GAMMA_STREAMS, gammas, normals, uniforms, words

# The columns that follow v in a row of draws.
U, DELTA, TAU, ACCEPTANCE, FAILED = range(-5, 0)
NUM_LAGS = 12
_BLOCK = 16  # divides the length of a segment


class Point(NamedTuple):
    """A chain's position, in terms that outlast a frame."""

    v: Any
    u: Any
    delta: Any
    tau: Any


class Control(NamedTuple):
    """What the host decides for one stretch; the same for every series of the chunk."""

    counter: Any  # uint32, different for every stretch of a series
    num_steps: Any
    target_acceptance: Any
    max_step_size: Any
    gain: Any  # 1 while the step size is tuned, 0 afterwards
    age: Any  # cycles since the frame was fitted


def _noise(kernel: Kernel, problem: Problem, key: jax.Array, counter: jax.Array) -> Noise:
    """The random numbers of a whole stretch."""
    needs, shapes = kernel.needs(len(problem.start)), gamma_shapes(problem)
    stream = counter * (GAMMA_STREAMS + 3)
    each = jnp.stack([shapes.delta, shapes.tau, *[shapes.phi] * needs.rounds])
    variates = gammas(key, stream + 3, each, STRETCH).T
    return Noise(
        normal=normals(uniforms(key, stream, (STRETCH, needs.normals))),
        uniform=uniforms(key, stream + 1, (STRETCH, needs.uniforms)),
        gamma=Gammas(variates[:, 2:], variates[:, 0], variates[:, 1]),
        keys=words(key, stream + 2, (STRETCH, needs.rounds, 2)),
    )


def _stretch(
    kernel: Kernel,
    control: Control,
    problem: Problem,
    frame: Frame,
    key: jax.Array,
    point: Point,
    step_size: jax.Array,
) -> tuple[Point, jax.Array, jax.Array]:
    noise = _noise(kernel, problem, key, control.counter)
    # Stochastic approximation of the log step size at which the acceptance meets its target.
    tuner = optax.sgd(lambda t: control.gain * 1.5 / (control.age + t + 10) ** 0.8)

    def advance(carry: tuple, noise: Noise) -> tuple[tuple, tuple]:
        state, log_step, tuner_state = carry
        tuning = Tuning(jnp.exp(log_step), control.num_steps)
        state, info = kernel.cycle(problem, frame, tuning, noise, state)
        change, tuner_state = tuner.update(control.target_acceptance - info.acceptance, tuner_state)
        log_step = jnp.minimum(log_step + change, jnp.log(control.max_step_size))
        scalars = jnp.stack([state.u, state.delta, state.tau, info.acceptance, info.failed])
        return (state, log_step, tuner_state), (state.y, scalars)

    state = State(frame.y(point.v), *point[1:], *log_likelihood(problem, point.v))
    start = state, jnp.log(step_size), tuner.init(step_size)
    (_, log_step, _), (y, scalars) = lax.scan(advance, start, noise)
    v = frame.v(y)
    return Point(v[-1], *scalars[-1, :3]), jnp.exp(log_step), jnp.concatenate([v, scalars], axis=1)


@jax.default_matmul_precision("highest")
def _stretches(kernel: Kernel, control: Control, *chunk: Any) -> tuple[Point, jax.Array, jax.Array]:
    """Run one chain of each series for `STRETCH` cycles, in float32.

    Takes (problem, frame, key, point, step_size), each with the series on its first axis.
    Returns the new point and step size, and (S, STRETCH, D + 5) rows of v, u, δ, τ, the acceptance
    rate and whether the cycle met a NaN.
    """
    return jax.vmap(partial(_stretch, kernel, control))(*chunk)


stretch = jax.jit(_stretches, static_argnums=0)
# For `Kernel.wide` on a CPU. Where there is no AVX-512, the option does nothing.
wide_stretch = jax.jit(
    _stretches, static_argnums=0, compiler_options={"xla_cpu_prefer_vector_width": 512}
)


def _each(function: Callable[..., Any], in_turn: bool, *chunk: Any) -> Any:
    """`vmap`, or a compiled loop, which the set-up needs on a CPU.

    There, jaxlib's batched factorisations wait for XLA's thread pool from within it, and can
    deadlock when as many run at once as there are cores.
    """
    return lax.map(lambda one: function(*one), chunk) if in_turn else jax.vmap(function)(*chunk)


@partial(jax.jit, static_argnums=1)
def modes(problem: Problem, in_turn: bool) -> tuple[jax.Array, jax.Array]:
    """Each series' (v, u) at the mode, from float64 arrays."""
    return _each(find_mode, in_turn, problem)


@partial(jax.jit, static_argnums=2)
def frames(problem: Problem, history: History, in_turn: bool) -> Frame:
    """Each series' frame, from float64 arrays, rounded to float32."""
    frame = _each(fit_frame, in_turn, problem, history)
    return jax.tree.map(lambda x: x.astype(jnp.float32), frame)


@jax.jit
@jax.default_matmul_precision("highest")
@jax.vmap
def segment_moments(
    probe: Probe, rows: jax.Array, count: jax.Array
) -> tuple[jax.Array, jax.Array, jax.Array]:
    """log f at the probes for a segment of draws, of which the first `count` are real.

    Returns it, (N, P); its mean, (P,); and its sums of lagged products about that, (NUM_LAGS, P).
    """
    values = probe.log_shape(rows[:, :U]) + jnp.log(rows[:, TAU, None])
    real = (jnp.arange(len(rows)) < count).astype(values.dtype)
    mean = real @ values / count
    centred = jnp.pad((values - mean[None, :]) * real[:, None], ((0, NUM_LAGS), (0, 0)))

    def add(block: int, total: jax.Array) -> jax.Array:
        window = lax.dynamic_slice_in_dim(centred, block * _BLOCK, _BLOCK + NUM_LAGS)
        window = lax.optimization_barrier(window)
        return total + add_up(window[t : t + NUM_LAGS] * window[t : t + 1] for t in range(_BLOCK))

    # On a CPU this loop is five to eight times as fast as a sum over time for each lag.
    products = lax.fori_loop(0, len(rows) // _BLOCK, add, jnp.zeros_like(centred[:NUM_LAGS]))
    return values, mean, products
