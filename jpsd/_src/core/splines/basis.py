"""Clamped B-splines in JAX.

Internal knots run from 0 to 1. They may be padded by repeating the last one: the extra splines are
zero everywhere, so series with different numbers of splines share one compiled program.
"""

import jax
import jax.numpy as jnp


def clamp(knots: jax.Array, degree: int) -> jax.Array:
    """The full knot vector ξ: the internal knots with each end repeated `degree` more times."""
    return jnp.pad(knots, degree, mode="edge")


def bsplines(x: jax.Array, knots: jax.Array, degree: int, derivative: int = 0) -> jax.Array:
    """(K, len(x)) B-splines, or their derivatives, by the Cox-de Boor recursion.

    K = len(knots) + degree − 1. The last interval includes its right end.
    """
    t, x = clamp(knots, degree)[:, None], x[None, :]
    closes = (t[1:] == t[-1:]) & (t[:-1] < t[1:])
    values = ((t[:-1] <= x) & ((x < t[1:]) | closes)).astype(x.dtype)
    for r in range(1, degree + 1):
        scaled = values * _reciprocal(t[r:] - t[:-r])
        if r > degree - derivative:
            values = r * (scaled[:-1] - scaled[1:])
        else:
            values = (x - t[: -r - 1]) * scaled[:-1] + (t[r + 1 :] - x) * scaled[1:]
    return values


def densities(x: jax.Array, knots: jax.Array, degree: int) -> jax.Array:
    """(K, len(x)) B-splines scaled to integrate to 1."""
    t = clamp(knots, degree)
    height = (degree + 1) * _reciprocal(t[degree + 1 :] - t[: -degree - 1])
    return bsplines(x, knots, degree) * height[:, None]


def _reciprocal(width: jax.Array) -> jax.Array:
    return jnp.where(width > 0, 1 / jnp.where(width > 0, width, 1), 0)
