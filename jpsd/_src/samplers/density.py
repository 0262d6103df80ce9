"""The pieces of the log posterior that samplers share. u = log φ throughout."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jpsd._src.models.base import Problem
from jpsd._src.models.prior import MAX_PHI

MAX_U = math.log(MAX_PHI)


class Hyper(NamedTuple):
    """`Problem.prior` by name."""

    alpha_phi: jax.Array
    beta_phi: jax.Array
    alpha_delta: jax.Array
    beta_delta: jax.Array
    alpha_tau: jax.Array
    beta_tau: jax.Array


def log_likelihood(problem: Problem, v: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The log likelihood of v with τ integrated out, up to a constant; and the sum E."""
    prior, total = Hyper(*problem.prior), problem.total_weight
    log_sum, excess = problem.likelihood.sums(v)
    rate = jnp.log1p((excess + prior.beta_tau) / total)
    return -log_sum - (prior.alpha_tau + total) * rate, excess


def log_prior(problem: Problem, roughness: jax.Array | float, u: jax.Array) -> jax.Array:
    """The log prior of (v, u) with δ integrated out, from `roughness` = vᵀPv; bound not applied."""
    prior, phi = Hyper(*problem.prior), jnp.exp(u)
    return (
        (problem.rank / 2 + prior.alpha_phi) * u
        - phi * roughness / 2
        - (prior.alpha_phi + prior.alpha_delta) * jnp.log(prior.beta_phi * phi + prior.beta_delta)
    )


def hyperprior_slope(problem: Problem, phi: jax.Array) -> jax.Array:
    """The derivative of `log_prior` in u, without the term in `roughness`."""
    prior = Hyper(*problem.prior)
    share = prior.beta_phi * phi / (prior.beta_phi * phi + prior.beta_delta)
    return problem.rank / 2 + prior.alpha_phi - (prior.alpha_phi + prior.alpha_delta) * share


def slope(problem: Problem, v: jax.Array) -> jax.Array:
    """The gradient that steers a trajectory: the model's own fast one, if it has one."""
    if hasattr(problem.likelihood, "slope"):
        return problem.likelihood.slope(v, problem.total_weight)
    return jax.grad(lambda v: log_likelihood(problem, v)[0])(v)
