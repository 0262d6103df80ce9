"""The paper's full conditionals of φ, δ and τ.

Their Gamma shapes never change, so unit-rate variates are drawn beforehand and rescaled here.
"""

import jax
import jax.numpy as jnp

from jpsd._src.models.base import Problem
from jpsd._src.samplers.base import Gammas, State
from jpsd._src.samplers.density import MAX_U, Hyper
from jpsd._src.samplers.frame import Frame
from jpsd._src.samplers.variates import gammas


def gamma_shapes(problem: Problem) -> Gammas:
    """The shape of each conditional."""
    prior = Hyper(*problem.prior)
    return Gammas(
        phi=problem.rank / 2 + prior.alpha_phi,
        delta=prior.alpha_phi + prior.alpha_delta,
        tau=prior.alpha_tau + problem.total_weight,
    )


def draw_gammas(key: jax.Array, problem: Problem, count: int) -> Gammas:
    """The variates of `count` cycles."""
    return Gammas(*gammas(key, jnp.stack(gamma_shapes(problem)), count).T)


def update_u(
    problem: Problem, variate: jax.Array, roughness: jax.Array, delta: jax.Array, u: jax.Array
) -> jax.Array:
    """log φ, for φ ~ Gamma(rank/2 + α_φ, vᵀPv/2 + δβ_φ). A draw above the bound is rejected."""
    proposal = jnp.log(variate / (roughness / 2 + delta * Hyper(*problem.prior).beta_phi))
    return jnp.where(proposal <= MAX_U, proposal, u)


def update_delta(problem: Problem, variate: jax.Array, u: jax.Array) -> jax.Array:
    """δ ~ Gamma(α_φ + α_δ, β_φ φ + β_δ)."""
    prior = Hyper(*problem.prior)
    return variate / (prior.beta_phi * jnp.exp(u) + prior.beta_delta)


def update_tau(problem: Problem, variate: jax.Array, excess: jax.Array) -> jax.Array:
    """τ ~ InverseGamma(α_τ + W, Σ w I/s + β_τ), where the sum is W + `excess`."""
    return (problem.total_weight + excess + Hyper(*problem.prior).beta_tau) / variate


def update_hyperparameters(problem: Problem, frame: Frame, variates: Gammas, state: State) -> State:
    """The last three steps of the paper's cycle."""
    u = update_u(problem, variates.phi, frame.roughness(state.y), state.delta, state.u)
    delta = update_delta(problem, variates.delta, u)
    tau = update_tau(problem, variates.tau, state.excess)
    return state._replace(u=u, delta=delta, tau=tau)
