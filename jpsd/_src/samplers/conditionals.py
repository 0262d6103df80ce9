"""The paper's full conditionals of φ, δ and τ.

Their Gamma shapes never change, so unit-rate variates are drawn beforehand and rescaled here.
"""

import jax
import jax.numpy as jnp

from jpsd._src.models.base import Problem
from jpsd._src.samplers.base import Gammas, State
from jpsd._src.samplers.density import MAX_U, Hyper
from jpsd._src.samplers.frame import Frame


def gamma_shapes(problem: Problem) -> Gammas:
    """The shape of each conditional."""
    prior = Hyper(*problem.prior)
    return Gammas(
        phi=problem.rank / 2 + prior.alpha_phi,
        delta=prior.alpha_phi + prior.alpha_delta,
        tau=prior.alpha_tau + problem.total_weight,
    )


def update_phi(problem: Problem, frame: Frame, variate: jax.Array, state: State) -> State:
    """φ ~ Gamma(rank/2 + α_φ, vᵀPv/2 + δβ_φ). A draw above the bound is rejected."""
    rate = frame.roughness(state.y) / 2 + state.delta * Hyper(*problem.prior).beta_phi
    u = jnp.log(variate / rate)
    return state._replace(u=jnp.where(u <= MAX_U, u, state.u))


def update_delta(problem: Problem, variates: Gammas, state: State) -> State:
    """δ ~ Gamma(α_φ + α_δ, β_φ φ + β_δ)."""
    prior = Hyper(*problem.prior)
    rate = prior.beta_phi * jnp.exp(state.u) + prior.beta_delta
    return state._replace(delta=variates.delta / rate)


def update_tau(problem: Problem, variates: Gammas, state: State) -> State:
    """τ ~ InverseGamma(α_τ + W, Σ w I/s + β_τ), where the sum is W + E."""
    rate = problem.total_weight + state.excess + Hyper(*problem.prior).beta_tau
    return state._replace(tau=rate / variates.tau)
