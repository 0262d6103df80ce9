"""BlackJAX's Metropolis-adjusted Langevin kernel for v, inside the paper's Gibbs cycle."""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.core.samplers.base import Info, Sampler
from jpsd._src.core.samplers.conditionals import update_phi
from jpsd._src.core.samplers.frame import Frame
from jpsd._src.core.samplers.gibbs import Gibbs, State
from jpsd._src.core.samplers.problem import Problem, log_likelihood, slope
from jpsd._src.core.samplers.strand import Needs, Noise, Strand

_ROUNDS = 12


class Cache(NamedTuple):
    """The log likelihood and its gradient in y. Unlike BlackJAX's own cache, it outlasts φ."""

    value: jax.Array
    slope: jax.Array


def likelihood_terms(problem: Problem, frame: Frame, y: jax.Array) -> Cache:
    """The `Cache` at y."""
    v = frame.v(y)
    return Cache(log_likelihood(problem, v)[0], frame.axes @ slope(problem, v))


def prior_terms(frame: Frame, y: jax.Array, u: jax.Array) -> Cache:
    """What the prior of v given φ adds to the `Cache`."""
    return Cache(-jnp.exp(u) * frame.roughness(y) / 2, -jnp.exp(u) * frame.p * y)


def langevin_step(
    problem: Problem,
    frame: Frame,
    step_size: jax.Array,
    key: jax.Array,
    strand: Strand,
    cache: Cache,
) -> tuple[Strand, Cache, Info]:
    """One step on v, whitened for the current φ, with τ integrated out."""
    import blackjax  # takes a second to import, which the other samplers need not pay

    root = lax.rsqrt(frame.precision(strand.u))

    def log_density(shift: jax.Array) -> jax.Array:
        """BlackJAX differentiates this, and so gets the model's fast gradient."""
        y = strand.y + lax.stop_gradient(shift) * root
        data, prior = likelihood_terms(problem, frame, y), prior_terms(frame, y, strand.u)
        ascent = (data.slope + prior.slope) * root
        return data.value + prior.value + ascent @ (shift - lax.stop_gradient(shift))

    prior = prior_terms(frame, strand.y, strand.u)
    start = blackjax.mcmc.mala.MALAState(
        jnp.zeros_like(root), cache.value + prior.value, (cache.slope + prior.slope) * root
    )
    moved, info = blackjax.mala(log_density, step_size).step(key, start)
    y = strand.y + moved.position * root
    prior = prior_terms(frame, y, strand.u)
    cache = Cache(moved.logdensity - prior.value, moved.logdensity_grad / root - prior.slope)
    # BlackJAX turns a NaN into an acceptance rate of exactly zero.
    return strand._replace(y=y), cache, Info(info.acceptance_rate, info.acceptance_rate == 0)


@dataclass(frozen=True)
class Langevin(Gibbs):
    """Rounds of v by a Langevin step and φ from its conditional."""

    def move(
        self, problem: Problem, shared: State, noise: Noise, strand: Strand
    ) -> tuple[Strand, Info]:
        frame = shared.frame

        def advance(carry: tuple[Strand, Cache], inputs: tuple) -> tuple[tuple, Info]:
            step_size, key, variate = inputs
            strand, cache, info = langevin_step(problem, frame, step_size, key, *carry)
            return (update_phi(problem, frame, variate, strand), cache), info

        # The step varies, so that a chain against a steep wall can always leave it.
        step_sizes = jnp.exp(shared.log_step) * (0.2 + 1.6 * noise.uniform)
        start = strand, likelihood_terms(problem, frame, strand.y)
        (strand, _), info = lax.scan(advance, start, (step_sizes, noise.keys, noise.gamma.phi))
        value, excess = log_likelihood(problem, frame.v(strand.y))
        return strand._replace(log_likelihood=value, excess=excess), jax.tree.map(jnp.mean, info)

    def needs(self, size: int) -> Needs:
        return Needs(0, _ROUNDS, _ROUNDS)

    def step_sizes(self, size: int) -> tuple[float, float]:
        return 0.5 * size ** (-1 / 3), 2.0


@dataclass(frozen=True, kw_only=True)
class MALA(Sampler):
    """`blackjax.mala` steps on whitened v, 12 in each Gibbs cycle and each followed by a new φ.

    Takes the options of every sampler, which `HMC` lists.

    Example:
        >>> import jpsd
        >>> jpsd.MALA(num_draws=2000.0).num_draws
        2000
    """

    num_warmup: int = field(default=24, metadata={"former_defaults": (300, 50)})
    thin: int = field(default=2, metadata={"former_defaults": (10,)})
    target_acceptance: float = 0.574

    def _kernel(self) -> Langevin:
        return Langevin(self.target_acceptance)
