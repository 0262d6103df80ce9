"""What every sampler is: the options of a run, and a kernel that makes one Gibbs cycle."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp

from jpsd._src.data import checks
from jpsd._src.models.base import Problem
from jpsd._src.samplers.frame import Frame

STRETCH = 50  # cycles in one call of the compiled program


class State(NamedTuple):
    """A chain in its frame, with the likelihood there."""

    y: jax.Array
    u: jax.Array
    delta: jax.Array
    tau: jax.Array
    log_likelihood: jax.Array  # τ integrated out
    excess: jax.Array  # E of `Likelihood.sums`


class Info(NamedTuple):
    """How a cycle's move of v went."""

    acceptance: jax.Array
    failed: jax.Array  # its density was NaN


class Gammas(NamedTuple):
    """Unit-rate Gamma variates for the conditionals."""

    phi: jax.Array  # one for each of `Needs.rounds`
    delta: jax.Array
    tau: jax.Array


class Noise(NamedTuple):
    """The random numbers of one cycle, drawn beforehand."""

    normal: jax.Array
    uniform: jax.Array
    gamma: Gammas
    keys: jax.Array  # (`Needs.rounds`, 2) uint32, for a kernel that must draw its own


class Needs(NamedTuple):
    """How many random numbers a cycle takes."""

    normals: int
    uniforms: int
    rounds: int  # of v and then φ from its conditional


class Tuning(NamedTuple):
    """What a kernel takes as arguments, so that a change compiles nothing."""

    step_size: jax.Array
    num_steps: jax.Array


class Kernel(NamedTuple):
    """The structure of a sampler; each value is compiled on its own."""

    cycle: Callable[[Problem, Frame, Tuning, Noise, State], tuple[State, Info]]
    needs: Callable[[int], Needs]  # from D
    pilot: bool = False  # whether its frame also holds axes from the warm-up's covariance
    wide: bool = False  # whether 512-bit vectors speed it up; they slow products with T down


def decide(log_ratio: jax.Array, uniform: jax.Array) -> tuple[jax.Array, Info]:
    """The Metropolis rule. A ratio that is NaN, or infinitely good, is a counted rejection."""
    failed = ~(log_ratio < jnp.inf)
    acceptance = jnp.where(failed, 0, jnp.exp(jnp.minimum(log_ratio, 0)))
    return uniform < acceptance, Info(acceptance, failed)


def pick(accept: jax.Array, proposal: State, state: State) -> State:
    """`proposal` if `accept`, else `state`."""
    return jax.tree.map(lambda new, old: jnp.where(accept, new, old), proposal, state)


@dataclass(frozen=True, kw_only=True)
class Sampler(ABC):
    """The options that all samplers share; `HMC` describes them."""

    kernel: ClassVar[Kernel]
    num_draws: int = 500
    num_chains: int = 4
    num_warmup: int
    thin: int
    min_ess: int = 400
    max_doublings: int = 5
    target_acceptance: float

    def __post_init__(self) -> None:
        least = {"num_draws": 8, "num_chains": 1, "num_warmup": 0, "thin": 1, "min_ess": 0}
        for name, bound in least.items():
            checks.settle(self, **{name: checks.integer(name, getattr(self, name), least=bound)})
        target = checks.number("target_acceptance", self.target_acceptance, above=0, below=1)
        doublings = checks.integer("max_doublings", self.max_doublings, least=0, most=12)
        checks.settle(self, target_acceptance=target, max_doublings=doublings)

    @abstractmethod
    def step_sizes(self, size: int) -> tuple[float, float]:
        """The step size that warm-up starts from and the largest it may reach, for D = `size`."""

    def steps(self) -> int:
        """`Tuning.num_steps`."""
        return 1

    def windows(self) -> list[int]:
        """The stretches in each window of warm-up, over all chains. A new frame follows each but
        the last."""
        total = self.stretches(self.num_warmup)
        ends = [total // 4] * (total >= 8) + [total // 2] * (total >= 2) + [total]
        return [end - start for start, end in zip([0, *ends], ends, strict=False)]

    def stretches(self, cycles: int) -> int:
        """How many stretches give every chain `cycles` cycles."""
        return self.num_chains * -(-cycles // STRETCH)
