"""Roughness penalties, without a ridge. Rows and columns of padding are zero."""

import jax
import jax.numpy as jnp
import numpy as np

from jpsd._src.splines.basis import bsplines


def difference_penalty(count: jax.Array, size: int, order: int) -> jax.Array:
    """(size, size) DᵀD, with D the differences of the given order of `count` coefficients."""
    rows = jnp.asarray(np.diff(np.eye(size), order, axis=0))
    kept = rows * (jnp.arange(size - order) < count - order)[:, None]
    return kept.T @ kept


def derivative_penalty(knots: jax.Array, degree: int, order: int) -> jax.Array:
    """(K, K) Gram matrix of the splines' derivatives, over its largest absolute column sum.

    Gauss-Legendre quadrature on each knot interval makes it exact.
    """
    nodes, weights = np.polynomial.legendre.leggauss(degree - order + 1)
    half = jnp.diff(knots)[:, None] / 2
    x = knots[:-1, None] + half * (1 + nodes[None, :])
    slopes = bsplines(x.ravel(), knots, degree, order)
    gram = (slopes * (half * weights[None, :]).reshape(1, -1)) @ slopes.T
    return gram / jnp.abs(gram).sum(axis=0).max()
