"""One spline's posterior where its likelihood is Gaussian: a fit, and the sampler's coordinates."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jpsd._src.core.linalg import eigenvectors, factor
from jpsd._src.core.models.cross.prior import Prior

_GRID = np.linspace(-9, 4, 66)  # of log σ


class Frame(NamedTuple):
    """Coordinates y, R for the fixed part and K for the scaled, that are independent given σ.

    They are only a change of variables: a poor frame costs speed, never correctness.
    """

    axes: jax.Array  # (R + K, K + R) from y to the coefficients, and then to the prior's f
    h: jax.Array  # (R + K,) the precision of y, but for the 1/σ² of the scaled part
    b: jax.Array  # (R + K,) its mean times its precision
    u_mean: jax.Array  # of log σ
    u_scale: jax.Array


class Fit(NamedTuple):
    """The approximate posterior, averaged over σ."""

    frame: Frame
    coefficients: jax.Array  # (K,) their mean
    variance: jax.Array  # (G,) of the spline at the bins
    log_evidence: jax.Array  # over the likelihood at the point of expansion


def hyperprior(u: jax.Array, scale: jax.Array) -> jax.Array:
    """The log density of u = log σ, less a constant."""
    return -jnp.logaddexp(u - jnp.log(scale), jnp.log(scale) - u)


def approximate(
    prior: Prior, basis: jax.Array, at: jax.Array, slope: jax.Array, curvature: jax.Array
) -> Fit:
    """For a log likelihood with this slope and curvature where the spline is `at`, all (G,)."""
    size, count = prior.fixed.shape
    hessian, linear = basis * curvature @ basis.T, basis @ (slope + curvature * at)
    identity = jnp.eye(count, dtype=basis.dtype)
    lower, inverse = factor(identity + prior.fixed.T @ hessian @ prior.fixed)
    fixed = prior.fixed @ inverse.T
    overlap = fixed.T @ hessian @ prior.scaled
    scaled = prior.scaled - fixed @ overlap
    information = prior.scaled.T @ hessian @ scaled
    rotation = eigenvectors(information)
    axes = jnp.block([[fixed, scaled @ rotation], [inverse.T, -inverse.T @ overlap @ rotation]]).T
    h = jnp.maximum(jnp.sum(information @ rotation * rotation, axis=0), 0)
    b = axes[:, :size] @ linear

    u = jnp.asarray(_GRID, basis.dtype)
    variances = 1 / (h + jnp.exp(-2 * u)[:, None])
    joint = (variances @ b[count:] ** 2 + jnp.log(variances).sum(axis=1)) / 2 - size * u
    joint += jax.nn.log_softmax(hyperprior(u, prior.scale))
    chance = jax.nn.softmax(joint)
    u_mean = chance @ u
    u_scale = jnp.sqrt(chance @ (u - u_mean) ** 2 + (u[1] - u[0]) ** 2 / 12)
    variance = jnp.pad(chance @ variances, (count, 0), constant_values=1)

    evidence = jax.nn.logsumexp(joint) + b[:count] @ b[:count] / 2 - jnp.log(jnp.diag(lower)).sum()
    return Fit(
        Frame(axes, jnp.pad(h, (count, 0), constant_values=1), b, u_mean, u_scale),
        b * variance @ axes[:, :size],
        variance @ (axes[:, :size] @ basis) ** 2,
        evidence - at @ (slope + curvature * at / 2),
    )
