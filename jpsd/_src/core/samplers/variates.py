"""Gamma variates in a fixed number of steps. JAX's own loop until they succeed."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

ATTEMPTS = 4  # each fails less than one time in 20


def gamma_from(shape: Any, normal: jax.Array, uniform: jax.Array) -> jax.Array:
    """Gamma(shape, 1) by Marsaglia and Tsang's rejection method.

    `normal` has `ATTEMPTS` on its first axis, and `uniform` one more. Where all attempts fail,
    which is at most six times in a million, the result is about the median.
    """
    shape = jnp.broadcast_to(shape, normal.shape[1:]).astype(normal.dtype)
    found = d = jnp.where(shape < 1, shape + 1, shape) - 1 / 3
    t = normal * lax.rsqrt(9 * d)[None]
    # x²/2 + d(1 − (1+t)³ + 3 log(1+t)) cancels in float32 for large shapes: expand it.
    series = -(t**4) * (1 / 4 - t / 5 + t**2 / 6 - t**3 / 7)
    bound = jnp.where(jnp.abs(t) < 0.1, series, jnp.log(1 + t) - t + t**2 / 2 - t**3 / 3)
    passed = (t > -1) & (jnp.log(uniform[1:]) < 3 * d[None] * bound)
    for attempt in range(ATTEMPTS):
        found = jnp.where(passed[attempt], d * (1 + t[attempt]) ** 3, found)
    return found * jnp.where(shape < 1, (1 - uniform[0]) ** (1 / shape), 1)


def uniform(key: jax.Array, shape: tuple[int, ...], dtype: Any) -> jax.Array:
    """On a grid that is symmetric about ½, and holds neither 0 nor 1."""
    return lax.optimization_barrier(
        jax.random.uniform(key, shape, dtype) + jnp.finfo(dtype).eps / 2
    )


def normal_from(uniform: jax.Array) -> jax.Array:
    """Standard normals, by inversion."""
    return lax.optimization_barrier(2**0.5 * lax.erf_inv(2 * uniform - 1))


def gamma(key: jax.Array, shape: jax.Array) -> jax.Array:
    """One Gamma(shape, 1) variate for each element of `shape`."""
    block = uniform(key, (2 * ATTEMPTS + 1, *shape.shape), shape.dtype)
    return gamma_from(shape, normal_from(block[:ATTEMPTS]), block[ATTEMPTS:])
