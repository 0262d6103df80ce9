"""BlackJAX's Metropolis-adjusted Langevin kernel for v, inside the paper's Gibbs cycle."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp

from jpsd._src.models.base import Problem
from jpsd._src.samplers.base import Info, Kernel, Noise, Sampler, State, Tuning
from jpsd._src.samplers.conditionals import update_delta, update_phi, update_tau
from jpsd._src.samplers.density import log_likelihood
from jpsd._src.samplers.frame import Frame
from jpsd._src.samplers.jump import jump


def langevin_step(
    problem: Problem, frame: Frame, tuning: Tuning, noise: Noise, state: State
) -> tuple[State, Info]:
    """One step on v, whitened for the current φ, with τ integrated out."""
    import blackjax  # takes a second to import, which the other samplers need not pay

    def log_density(z: jax.Array) -> jax.Array:
        y = frame.colour(z, state.u)
        return log_likelihood(problem, frame.v(y))[0] - jnp.exp(state.u) * frame.roughness(y) / 2

    # The step varies, so that a chain against a steep wall can always leave it.
    mala = blackjax.mala(log_density, tuning.step_size * (0.2 + 1.6 * noise.uniform[0]))
    # BlackJAX caches the density and gradient, which go stale when φ moves: start afresh.
    start = mala.init(frame.whiten(state.y, state.u))
    moved, info = mala.step(jax.random.wrap_key_data(noise.key, impl="threefry2x32"), start)
    y = jnp.where(info.is_accepted, frame.colour(moved.position, state.u), state.y)
    value, excess = log_likelihood(problem, frame.v(y))
    # BlackJAX turns a NaN into an acceptance rate of exactly zero.
    return state._replace(y=y, log_likelihood=value, excess=excess), Info(
        info.acceptance_rate, failed=info.acceptance_rate == 0
    )


def cycle(
    problem: Problem, frame: Frame, tuning: Tuning, noise: Noise, state: State
) -> tuple[State, Info]:
    """v by a Langevin step, φ from its conditional, a jump, then δ and τ from theirs."""
    state, info = langevin_step(problem, frame, tuning, noise, state)
    state = update_phi(problem, frame, noise.gamma, state)
    state = jump(problem, frame, noise.uniform[1:], state)
    state = update_delta(problem, noise.gamma, state)
    return update_tau(problem, noise.gamma, state), info


@dataclass(frozen=True, kw_only=True)
class MALA(Sampler):
    """One `blackjax.mala` step on whitened v in each Gibbs cycle.

    Takes the options of every sampler, which `HMC` lists.

    Example:
        >>> import jpsd
        >>> jpsd.MALA(num_draws=2000.0).num_draws
        2000
    """

    kernel = Kernel(cycle, lambda size: (0, 4))
    num_warmup: int = 300
    thin: int = 10
    target_acceptance: float = 0.574

    def step_sizes(self, size: int) -> tuple[float, float]:
        return 0.5 * size ** (-1 / 3), 2.0
