"""Gamma variates in blocks. `jax.random.gamma` loops over its elements on a CPU."""

import jax
import jax.numpy as jnp
from jax import lax


def uniforms(key: jax.Array, shape: tuple[int, ...]) -> jax.Array:
    """float32 uniforms on a grid that is symmetric about ½ and holds neither 0 nor 1."""
    return ((jax.random.bits(key, shape, jnp.uint32) >> 9).astype(jnp.float32) + 0.5) / 2**23


def normals(uniform: jax.Array) -> jax.Array:
    """Standard normals from `uniforms`."""
    return 2**0.5 * lax.erf_inv(2 * uniform - 1)


def gammas(key: jax.Array, shapes: jax.Array, count: int) -> jax.Array:
    """(count, len(shapes)) Gamma(shape, 1) variates, by Marsaglia and Tsang's rejection method."""
    shapes = shapes[None, :]
    d = jnp.where(shapes < 1, shapes + 1, shapes) - 1 / 3

    def retry(carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        attempt, found = carry
        first, second, third = uniforms(jax.random.fold_in(key, attempt), (3, *found.shape))
        x = normals(first)
        t = x / jnp.sqrt(9 * d)
        # x²/2 + d(1 − (1+t)³ + 3 log(1+t)) cancels in float32 for large shapes: expand it.
        series = -(t**4) * (1 / 4 - t / 5 + t**2 / 6 - t**3 / 7)
        bound = 3 * d * jnp.where(jnp.abs(t) < 0.1, series, jnp.log1p(t) - t + t**2 / 2 - t**3 / 3)
        value = d * (1 + t) ** 3 * jnp.where(shapes < 1, third ** (1 / shapes), 1)
        take = (found < 0) & (t > -1) & (jnp.log(second) < bound)
        return attempt + 1, jnp.where(take, value, found)

    start = jnp.uint32(0), jnp.full((count, shapes.size), -1, jnp.float32)
    # The cap only ends the loop for a shape that is NaN.
    return lax.while_loop(lambda c: (c[1] < 0).any() & (c[0] < 100), retry, start)[1]
