"""Where chains start: the posterior mode of v, alternating with the Laplace estimate of φ."""

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import cho_solve

from jpsd._src.models.base import Problem
from jpsd._src.samplers.density import MAX_U, Hyper, log_likelihood

_NUM_STEPS = 10
_LENGTHS = (1.0, 0.4, 0.1, 0.01, 0.0)


def flat_curvature(problem: Problem) -> jax.Array:
    """Unit curvature along the flat direction, which keeps steps from running into its wall."""
    if problem.flat is None:
        return jnp.zeros_like(problem.penalty)
    dual = problem.flat / (problem.flat @ problem.flat)
    return jnp.outer(dual, dual)


def find_mode(problem: Problem) -> tuple[jax.Array, jax.Array]:
    """(v, u), by Fisher scoring with a line search and Fellner-Schall updates of φ."""
    prior, penalty = Hyper(*problem.prior), problem.penalty

    def objective(v: jax.Array, phi: jax.Array) -> jax.Array:
        return log_likelihood(problem, v)[0] - phi * (v @ penalty @ v) / 2

    def step(_: int, carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        v, phi = carry
        precision = problem.likelihood.curvature(v) + flat_curvature(problem) + phi * penalty
        covariance = cho_solve((jnp.linalg.cholesky(precision), True), jnp.eye(len(v)))
        direction = jnp.nan_to_num(covariance @ jax.grad(objective)(v, phi))
        trials = v[None, :] + jnp.array(_LENGTHS)[:, None] * direction[None, :]
        values = jax.vmap(objective, (0, None))(trials, phi)
        v = trials[jnp.argmax(jnp.where(jnp.isfinite(values), values, -jnp.inf))]

        freedom = jnp.maximum(problem.rank - phi * jnp.sum(covariance * penalty), 0)
        delta = (prior.alpha_phi + prior.alpha_delta) / (prior.beta_phi * phi + prior.beta_delta)
        update = (freedom + 2 * prior.alpha_phi) / (v @ penalty @ v + 2 * prior.beta_phi * delta)
        update = jnp.clip(jnp.nan_to_num(update, nan=phi), phi / 30, phi * 30)
        return v, jnp.minimum(update, jnp.exp(MAX_U - 1))

    v, phi = lax.fori_loop(0, _NUM_STEPS, step, (problem.start, jnp.ones(())))
    return v, jnp.log(phi)
