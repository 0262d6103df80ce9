"""Where chains start: the posterior mode of v, alternating with the Laplace estimate of φ."""

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.core.linalg import factor
from jpsd._src.core.samplers.problem import MAX_U, Problem, log_likelihood, slope

_STEPS = 10
_LENGTHS = (1.0, 0.4, 0.1, 0.01, 0.0)


def flat_curvature(problem: Problem) -> jax.Array:
    """Unit curvature along the flat direction, which keeps steps from running into its wall."""
    dual = 0 * problem.start if problem.flat is None else problem.flat / (problem.flat**2).sum()
    return jnp.outer(dual, dual)


def find_mode(problem: Problem) -> tuple[jax.Array, jax.Array]:
    """(v, u), by Fisher scoring with a line search and Fellner-Schall updates of φ."""
    prior, root, dtype = problem.prior, problem.root, problem.start.dtype
    penalty, flat = root.T @ root, flat_curvature(problem)

    def objective(v: jax.Array, phi: jax.Array) -> jax.Array:
        return log_likelihood(problem, v)[0] - phi * jnp.sum((root @ v) ** 2) / 2

    def step(_: int, carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        v, phi = carry
        whitener = factor(problem.likelihood.curvature(v) + flat + phi * penalty)[1]
        ascent = slope(problem, v) - phi * (root @ v) @ root
        direction = jnp.nan_to_num((whitener @ ascent) @ whitener)
        trials = v[None, :] + jnp.array(_LENGTHS, dtype)[:, None] * direction[None, :]
        values = jax.vmap(objective, (0, None))(trials, phi)
        v = trials[jnp.argmax(jnp.where(jnp.isfinite(values), values, -jnp.inf))]

        freedom = jnp.maximum(problem.rank - phi * jnp.sum((root @ whitener.T) ** 2), 0)
        delta = (prior.alpha_phi + prior.alpha_delta) / (prior.beta_phi * phi + prior.beta_delta)
        roughness = jnp.sum((root @ v) ** 2)
        update = (freedom + 2 * prior.alpha_phi) / (roughness + 2 * prior.beta_phi * delta)
        update = jnp.clip(jnp.nan_to_num(update, nan=phi), phi / 30, phi * 30)
        return v, jnp.minimum(update, jnp.exp(MAX_U - 1))

    v, phi = lax.fori_loop(0, _STEPS, step, (problem.start, jnp.ones((), dtype)))
    return v, jnp.log(phi)
