"""Hamiltonian Monte Carlo on v and φ together, with τ and δ integrated out."""

from dataclasses import dataclass
import os

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.data import checks
from jpsd._src.models.base import Problem
from jpsd._src.samplers.base import Info, Kernel, Noise, Sampler, State, Tuning, decide, pick
from jpsd._src.samplers.conditionals import update_delta, update_tau
from jpsd._src.samplers.density import MAX_U, log_likelihood, log_prior
from jpsd._src.samplers.frame import Frame
from jpsd._src.samplers.jump import jump

SPLIT = int(os.environ.get("SPLIT", 1))
LEN = float(os.environ.get("LEN", 2.0))
JIT = float(os.environ.get("JIT", 0.3))


def _rest(problem: Problem, frame: Frame, y: jax.Array, u: jax.Array) -> jax.Array:
    """The log density of (z, u) without the likelihood: the prior and the Jacobian."""
    return log_prior(problem, frame.roughness(y), u) - jnp.sum(jnp.log(frame.precision(u))) / 2


def trajectory(
    problem: Problem, frame: Frame, tuning: Tuning, noise: Noise, state: State
) -> tuple[State, Info]:
    def unpack(z, x):
        u = frame.u_mean + frame.u_scale * x
        return frame.colour(z, u), u

    def log_density(z, x):
        y, u = unpack(z, x)
        return log_likelihood(problem, frame.v(y))[0] + _rest(problem, frame, y, u)

    step = tuning.step_size * (1 + JIT * (2 * noise.uniform[0] - 1))
    spring = jnp.ones_like(frame.h) * SPLIT
    if problem.flat is not None:
        spring *= (frame.axes @ problem.flat / problem.flat.sum()) ** 2 < 0.01

    def flow(spring, t, q, m):
        c, s = jnp.cos(t), jnp.sin(t)
        return (
            jnp.where(spring > 0, c * q + s * m, q + t * m),
            jnp.where(spring > 0, c * m - s * q, m),
        )

    def body(_, c):
        z, m, x, n = c
        z, m = flow(spring, step / 2, z, m)
        x, n = flow(SPLIT, step / 2, x, n)
        gz, gx = jax.grad(log_density, (0, 1))(z, x)
        z, m = flow(spring, step / 2, z, m + step * (gz + spring * z))
        x, n = flow(SPLIT, step / 2, x, n + step * (gx + SPLIT * x))
        return z, m, x, n

    m0, n0 = noise.normal[1:], noise.normal[0]
    start = frame.whiten(state.y, state.u), m0, (state.u - frame.u_mean) / frame.u_scale, n0
    z, m, x, n = lax.fori_loop(0, tuning.num_steps, body, start)
    y, u = unpack(z, x)
    value, excess = log_likelihood(problem, frame.v(y))
    log_ratio = (
        value
        - state.log_likelihood
        + _rest(problem, frame, y, u)
        - _rest(problem, frame, state.y, state.u)
        + (m0 @ m0 - m @ m + n0**2 - n**2) / 2
    )
    accept, info = decide(log_ratio, noise.uniform[1])
    return pick(
        accept & (u <= MAX_U), state._replace(y=y, u=u, log_likelihood=value, excess=excess), state
    ), info


def cycle(
    problem: Problem, frame: Frame, tuning: Tuning, noise: Noise, state: State
) -> tuple[State, Info]:
    """(v, φ) by one trajectory, the level of v by a jump, then δ and τ from their conditionals."""
    state, info = trajectory(problem, frame, tuning, noise, state)
    state = jump(problem, frame, noise.uniform[2:], state)
    delta = update_delta(problem, noise.gamma.delta, state.u)
    tau = update_tau(problem, noise.gamma.tau, state.excess)
    return state._replace(delta=delta, tau=tau), info


@dataclass(frozen=True, kw_only=True)
class HMC(Sampler):
    kernel = Kernel(cycle, lambda size: (size + 1, 4))
    num_warmup: int = 50
    thin: int = 1
    target_acceptance: float = 0.8
    num_steps: int = 4

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.settle(self, num_steps=checks.integer("num_steps", self.num_steps, least=1))

    def step_sizes(self, size: int) -> tuple[float, float]:
        return min(0.3, LEN / self.num_steps), LEN / self.num_steps

    def steps(self) -> int:
        return self.num_steps
