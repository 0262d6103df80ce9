"""The paper's sampler: univariate Metropolis steps on a reparametrisation of v from a pilot run."""

from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.data import checks
from jpsd._src.models.base import Problem
from jpsd._src.samplers.base import Info, Kernel, Needs, Noise, Sampler, State, Tuning
from jpsd._src.samplers.conditionals import update_delta, update_phi, update_tau
from jpsd._src.samplers.density import log_likelihood
from jpsd._src.samplers.frame import Frame
from jpsd._src.samplers.jump import jump


def sweep(
    problem: Problem, frame: Frame, tuning: Tuning, noise: Noise, state: State
) -> tuple[State, Info]:
    """One step on each β_k, given φ and τ.

    If `tuning.num_steps` is 1, the steps follow the width that φ leaves to each β_k. Jumps take φ
    decades from the pilot's, where steps of the pilot's size would hardly move.
    """
    axes, phi = frame.pilot, jnp.exp(state.u)
    widths = jnp.sqrt((axes.h + jnp.exp(frame.u_mean) * axes.p) / (axes.h + phi * axes.p))
    shifts = tuning.step_size * noise.normal * jnp.where(tuning.num_steps > 0, widths, 1)
    # The penalty is diagonal in β, so its part of every step's ratio is known beforehand.
    slopes = axes.in_y @ (frame.p * state.y) + axes.p * shifts / 2
    hurdles = jnp.log(noise.uniform[3:]) + phi * shifts * slopes

    def energy(v: jax.Array) -> jax.Array:
        log_sum, excess = problem.likelihood.sums(v)
        return log_sum + excess / state.tau

    def step(carry: tuple[jax.Array, jax.Array], inputs: tuple) -> tuple[tuple, jax.Array]:
        (v, old), (axis, shift, hurdle) = carry, inputs
        proposal = v + shift * axis
        new = energy(proposal)
        margin = old - new - hurdle
        return (jnp.where(margin > 0, proposal, v), jnp.where(margin > 0, new, old)), margin

    v = frame.v(state.y)
    (v, _), margins = lax.scan(step, (v, energy(v)), (axes.in_v, shifts, hurdles))
    value, excess = log_likelihood(problem, v)
    y = state.y + (shifts * (margins > 0)) @ axes.in_y
    moved = state._replace(y=y, log_likelihood=value, excess=excess)
    return moved, Info(jnp.mean(margins > 0), jnp.isnan(margins).any())


def cycle(
    problem: Problem, frame: Frame, tuning: Tuning, noise: Noise, state: State
) -> tuple[State, Info]:
    """The paper's cycle: v by a sweep, then φ, δ and τ from their conditionals.

    A jump comes between φ and δ if `tuning.num_steps` is 1.
    """
    state, info = sweep(problem, frame, tuning, noise, state)
    state = update_phi(problem, frame, noise.gamma.phi[0], state)
    leap = partial(jump, problem, frame, noise.uniform[:3])
    state = lax.cond(tuning.num_steps > 0, leap, lambda state: state, state)
    state = update_delta(problem, noise.gamma, state)
    return update_tau(problem, noise.gamma, state), info


@dataclass(frozen=True, kw_only=True)
class Metropolis(Sampler):
    """The paper's sampler: K − 1 univariate steps on β, where v = S^½ β + v̄.

    S is the covariance of a pilot run, and one step size σ is tuned for all steps. It is far
    slower than `HMC`, and is here to compare with. Takes the options that `HMC` lists, and:

    Args:
        num_pilot: cycles of each chain's pilot run, of which the first quarter is dropped.
        jumps: whether each cycle also makes the long move of the other samplers, and scales its
            steps to φ. The paper's does neither, and can miss a second mode without any sign in
            ESS or R-hat.

    Example:
        >>> import jpsd
        >>> jpsd.Metropolis.paper().num_draws
        7500
    """

    kernel = Kernel(cycle, lambda size: Needs(size, size + 3, rounds=1), pilot=True, wide=True)
    num_warmup: int = 100
    thin: int = 6
    target_acceptance: float = 0.4
    num_pilot: int = 1000
    jumps: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.settle(self, num_pilot=checks.integer("num_pilot", self.num_pilot, least=1))
        if not isinstance(self.jumps, bool):
            raise TypeError(f"jumps must be True or False, not {self.jumps!r}.")

    @classmethod
    def paper(cls) -> "Metropolis":
        """The paper's schedule: one chain, a pilot of 20,000 cycles and then 80,000, each with
        5,000 dropped and every tenth kept. It neither jumps nor runs on."""
        return cls(
            num_chains=1,
            num_pilot=20_000,
            num_warmup=5000,
            num_draws=7500,
            thin=10,
            max_doublings=0,
            jumps=False,
        )

    def step_sizes(self, size: int) -> tuple[float, float]:
        return 2.4, 10.0

    def steps(self) -> int:
        return int(self.jumps)

    def windows(self) -> list[int]:
        return [self.stretches(self.num_pilot), self.stretches(self.num_warmup)]
