"""Hamiltonian Monte Carlo on v and φ together, with τ and δ integrated out."""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.core import checks
from jpsd._src.core.arithmetic import log, total
from jpsd._src.core.samplers.base import Info, Sampler
from jpsd._src.core.samplers.frame import Frame
from jpsd._src.core.samplers.gibbs import Gibbs, State
from jpsd._src.core.samplers.problem import (
    MAX_U,
    Problem,
    hyperprior_slope,
    log_likelihood,
    log_prior,
    slope,
)
from jpsd._src.core.samplers.strand import Needs, Noise, Strand, decide, pick

_JITTER = (0.45, 1.3)  # short trajectories mix the tails, which the bands rest on
_MAX_STEP, _MAX_LENGTH = 0.9, 3.5


class Phase(NamedTuple):
    """Position and momentum of z, and of x: log φ, standardised."""

    z: jax.Array
    z_momentum: jax.Array
    x: jax.Array
    x_momentum: jax.Array


def _u(frame: Frame, phase: Phase) -> jax.Array:
    return frame.u_mean + frame.u_scale * phase.x


def forces(problem: Problem, frame: Frame, z: jax.Array, u: jax.Array) -> tuple[jax.Array, ...]:
    """The gradient of the log density in z and u. Written out, it takes one sum over z, not six."""
    phi = jnp.exp(u)
    stiffness = phi * frame.p
    root = lax.rsqrt(frame.h + stiffness)
    y = (frame.b * root + z) * root
    pull = frame.axes @ slope(problem, frame.v(y)) - stiffness * y
    terms = stiffness * (root**2 * (pull * (2 * y - z * root) + 1) + y * y)
    return pull * root, hyperprior_slope(problem, phi) - total(terms) / 2


def energy(problem: Problem, frame: Frame, y: jax.Array, u: jax.Array, phase: Phase) -> jax.Array:
    """The Hamiltonian without the likelihood: momenta, the Jacobian of z, and the prior."""
    stiffness = jnp.exp(u) * frame.p
    terms = phase.z_momentum**2 + log(frame.h + stiffness) + stiffness * y * y
    return (total(terms) + phase.x_momentum**2) / 2 - log_prior(problem, 0.0, u)


def trajectory(
    problem: Problem, frame: Frame, step: jax.Array, num_steps: int, noise: Noise, strand: Strand
) -> tuple[Strand, Info]:
    """Split HMC: rotations follow the Gaussian approximation exactly, and kicks add the rest.

    That is leapfrog with slower drifts, between a squeeze of phase space and its inverse.
    """
    step *= _JITTER[0] + (_JITTER[1] - _JITTER[0]) * noise.uniform[0]
    squeeze = [lax.rsqrt(1 + spring * step**2 / 4) for spring in (frame.spring, 1)]
    stride_z, stride_x = (step * factor**2 for factor in squeeze)

    def scaled(phase: Phase, z: jax.Array, x: jax.Array) -> Phase:
        return Phase(phase.z * z, phase.z_momentum / z, phase.x * x, phase.x_momentum / x)

    def drift(phase: Phase, share: float) -> Phase:
        z, x = stride_z * phase.z_momentum, stride_x * phase.x_momentum
        return phase._replace(z=phase.z + share * z, x=phase.x + share * x)

    def advance(_: int, phase: Phase) -> Phase:
        on_z, on_u = forces(problem, frame, phase.z, _u(frame, phase))
        kicked = phase._replace(
            z_momentum=phase.z_momentum + step * on_z,
            x_momentum=phase.x_momentum + step * on_u * frame.u_scale,
        )
        return drift(kicked, 1)

    x = (strand.u - frame.u_mean) / frame.u_scale
    start = Phase(frame.whiten(strand.y, strand.u), noise.normal[1:], x, noise.normal[0])
    end = lax.fori_loop(0, num_steps, advance, drift(scaled(start, *squeeze), 0.5))
    end = scaled(drift(end, -0.5), *(1 / factor for factor in squeeze))
    u = _u(frame, end)
    y = frame.colour(end.z, u)
    value, excess = log_likelihood(problem, frame.v(y))
    change = energy(problem, frame, y, u, end) - energy(problem, frame, strand.y, strand.u, start)
    accept, info = decide(value - strand.log_likelihood - change, noise.uniform[1])
    proposal = strand._replace(y=y, u=u, log_likelihood=value, excess=excess)
    return pick(accept & (u <= MAX_U), proposal, strand), info


@dataclass(frozen=True, kw_only=True)
class Hamiltonian(Gibbs):
    """(v, φ) by one trajectory."""

    num_steps: int

    def move(
        self, problem: Problem, shared: State, noise: Noise, strand: Strand
    ) -> tuple[Strand, Info]:
        step = jnp.exp(shared.log_step)
        return trajectory(problem, shared.frame, step, self.num_steps, noise, strand)

    def needs(self, size: int) -> Needs:
        return Needs(size + 1, 2, rounds=0)

    def step_sizes(self, size: int) -> tuple[float, float]:
        largest = min(_MAX_STEP, _MAX_LENGTH / self.num_steps)
        return min(0.3, largest), largest


@dataclass(frozen=True, kw_only=True)
class HMC(Sampler):
    """Hamiltonian Monte Carlo on v and φ together: the default, and by far the fastest.

    Args:
        num_draws: draws kept from each chain.
        num_chains: chains for each series. They share what warm-up tunes.
        num_strands: how many short runs, side by side, make up each chain. By default 8, or fewer
            if they would be shorter than their warm-up.
        num_warmup: cycles dropped from the start of each strand.
        thin: cycles for each kept draw.
        min_ess: a series has converged when its bulk ESS reaches this (or 40% of its draws, if
            that is less, but never under 100) and its R-hat is below 1.05.
        max_doublings: how often a series that has not converged is run again by `fit`, for
            twice as long. It keeps the same number of draws, thinned twice as hard.
        target_acceptance: what warm-up tunes the step size for.
        num_steps: gradients in a trajectory.

    Example:
        >>> import jpsd
        >>> jpsd.HMC(num_chains=2).num_chains
        2
    """

    # A checkpoint may have been written under one of the `former_defaults`.
    num_warmup: int = field(default=16, metadata={"former_defaults": (50,)})
    thin: int = 1
    target_acceptance: float = 0.8
    num_steps: int = field(default=6, metadata={"former_defaults": (4,)})  # 4 is `LogSpline`'s own

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.settle(self, num_steps=checks.integer("num_steps", self.num_steps, least=1))

    def _kernel(self) -> Hamiltonian:
        return Hamiltonian(self.target_acceptance, num_steps=self.num_steps)
