"""The posterior that HMC, MALA and Metropolis sample, for any model of the form f = τ s(v).

v | φ ∝ exp(−φ |Mv|² / 2), under the hierarchy of `Prior`. u = log φ throughout.
"""

import math
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp

from jpsd._src.core.arithmetic import log, log1p
from jpsd._src.core.samplers.prior import MAX_PHI, Hyper

MAX_U = math.log(MAX_PHI)


class Likelihood(Protocol):
    """One series' Whittle likelihood: a pytree of arrays. It may also have a fast `slope`."""

    def sums(self, v: jax.Array) -> tuple[jax.Array, jax.Array]:
        """(A, E) such that the log likelihood is −A − W log τ − (W + E)/τ, up to a constant.

        With bin weights w that sum to W, A = Σ w log s and E = Σ w (I/s − 1). A also carries minus
        any fixed log prior of v, such as the standard normal one that padding needs. Both should
        be sums of small terms near the mode, or float32 loses them on long series.
        """

    def curvature(self, v: jax.Array) -> jax.Array:
        """(D, D) expected negative Hessian, with τ integrated out. Positive semi-definite."""


class Problem(NamedTuple):
    """One series' posterior. D counts the coefficients with padding."""

    likelihood: Likelihood
    root: jax.Array  # (rows, D) M, of the penalty P = MᵀM
    rank: jax.Array  # of P
    total_weight: jax.Array  # W
    prior: Hyper  # for τ in `Setup.tau_unit`
    start: jax.Array  # (D,) where the search for the mode begins
    # (D,) an eigenvector of P along which the likelihood has a wall below and is flat above
    flat: jax.Array | None
    mode: tuple[jax.Array, jax.Array] | None = None  # (v, u), if the set-up has found it


def log_likelihood(problem: Problem, v: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The log likelihood of v with τ integrated out, up to a constant; and the sum E."""
    prior, total = problem.prior, problem.total_weight
    log_sum, excess = problem.likelihood.sums(v)
    return -log_sum - (prior.alpha_tau + total) * log1p((excess + prior.beta_tau) / total), excess


def log_prior(problem: Problem, roughness: jax.Array | float, u: jax.Array) -> jax.Array:
    """The log prior of (v, u) with δ integrated out, from `roughness` = vᵀPv; bound not applied."""
    prior, phi = problem.prior, jnp.exp(u)
    return (
        (problem.rank / 2 + prior.alpha_phi) * u
        - phi * roughness / 2
        - (prior.alpha_phi + prior.alpha_delta) * log(prior.beta_phi * phi + prior.beta_delta)
    )


def hyperprior_slope(problem: Problem, phi: jax.Array) -> jax.Array:
    """The derivative of `log_prior` in u, without the term in `roughness`."""
    prior = problem.prior
    share = prior.beta_phi * phi / (prior.beta_phi * phi + prior.beta_delta)
    return problem.rank / 2 + prior.alpha_phi - (prior.alpha_phi + prior.alpha_delta) * share


def slope(problem: Problem, v: jax.Array) -> jax.Array:
    """The gradient that steers a trajectory: the model's own fast one, if it has one."""
    if hasattr(problem.likelihood, "slope"):
        return problem.likelihood.slope(v, problem.total_weight)
    return jax.grad(lambda v: log_likelihood(problem, v)[0])(v)
