"""BlackJAX's Metropolis-adjusted Langevin kernel for v, inside the paper's Gibbs cycle."""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.models.base import Problem
from jpsd._src.samplers.base import Info, Kernel, Needs, Noise, Sampler, State, Tuning
from jpsd._src.samplers.conditionals import update_delta, update_phi, update_tau
from jpsd._src.samplers.density import log_likelihood
from jpsd._src.samplers.frame import Frame
from jpsd._src.samplers.jump import jump
from jpsd._src.samplers.variates import as_key

_ROUNDS = 8


class Cache(NamedTuple):
    """The log likelihood and its gradient in y. Unlike BlackJAX's own cache, it outlasts φ."""

    value: jax.Array
    slope: jax.Array


def prior_terms(frame: Frame, y: jax.Array, u: jax.Array) -> Cache:
    """What the prior of v given φ adds to the `Cache`."""
    return Cache(-jnp.exp(u) * frame.roughness(y) / 2, -jnp.exp(u) * frame.p * y)


def langevin_step(
    problem: Problem, frame: Frame, step_size: jax.Array, key: jax.Array, state: State, cache: Cache
) -> tuple[State, Cache, Info]:
    """One step on v, whitened for the current φ, with τ integrated out."""
    import blackjax  # takes a second to import, which the other samplers need not pay

    root = lax.rsqrt(frame.precision(state.u))

    def log_density(shift: jax.Array) -> jax.Array:
        y = state.y + shift * root
        return log_likelihood(problem, frame.v(y))[0] + prior_terms(frame, y, state.u).value

    prior = prior_terms(frame, state.y, state.u)
    start = blackjax.mcmc.mala.MALAState(
        jnp.zeros_like(root), cache.value + prior.value, (cache.slope + prior.slope) * root
    )
    moved, info = blackjax.mala(log_density, step_size).step(as_key(key), start)
    y = state.y + moved.position * root
    prior = prior_terms(frame, y, state.u)
    cache = Cache(moved.logdensity - prior.value, moved.logdensity_grad / root - prior.slope)
    # BlackJAX turns a NaN into an acceptance rate of exactly zero.
    return state._replace(y=y), cache, Info(info.acceptance_rate, info.acceptance_rate == 0)


def cycle(
    problem: Problem, frame: Frame, tuning: Tuning, noise: Noise, state: State
) -> tuple[State, Info]:
    """Rounds of v by a Langevin step and φ from its conditional; a jump; then δ and τ."""

    def advance(carry: tuple[State, Cache], inputs: tuple) -> tuple[tuple[State, Cache], Info]:
        step_size, key, variate = inputs
        state, cache, info = langevin_step(problem, frame, step_size, key, *carry)
        return (update_phi(problem, frame, variate, state), cache), info

    cache = Cache(*jax.value_and_grad(lambda y: log_likelihood(problem, frame.v(y))[0])(state.y))
    # The step varies, so that a chain against a steep wall can always leave it.
    step_sizes = tuning.step_size * (0.2 + 1.6 * noise.uniform[3:])
    (state, _), info = lax.scan(advance, (state, cache), (step_sizes, noise.keys, noise.gamma.phi))
    value, excess = log_likelihood(problem, frame.v(state.y))
    state = state._replace(log_likelihood=value, excess=excess)
    state = jump(problem, frame, noise.uniform[:3], state)
    state = update_delta(problem, noise.gamma, state)
    return update_tau(problem, noise.gamma, state), jax.tree.map(jnp.mean, info)


@dataclass(frozen=True, kw_only=True)
class MALA(Sampler):
    """`blackjax.mala` steps on whitened v, eight in each Gibbs cycle and each followed by a new φ.

    Takes the options of every sampler, which `HMC` lists.

    Example:
        >>> import jpsd
        >>> jpsd.MALA(num_draws=2000.0).num_draws
        2000
    """

    kernel = Kernel(cycle, lambda size: Needs(0, 3 + _ROUNDS, _ROUNDS))
    # A checkpoint may have been written under `former_default`.
    num_warmup: int = field(default=50, metadata={"former_default": 300})
    thin: int = field(default=2, metadata={"former_default": 10})
    target_acceptance: float = 0.574

    def step_sizes(self, size: int) -> tuple[float, float]:
        return 0.5 * size ** (-1 / 3), 2.0
