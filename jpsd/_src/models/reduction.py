"""A sum of a short vector that XLA vectorises on a CPU; `jnp.sum` adds one value at a time."""

import functools
import operator

import jax
import jax.numpy as jnp
from jax import lax


@jax.custom_jvp
def total(x: jax.Array) -> jax.Array:
    """`jnp.sum` of a vector, by first adding its slices of 8 or 16 values."""
    width = 8 if len(x) < 64 else 16
    if len(x) % width or len(x) > 16 * width:
        return jnp.sum(x)
    return jnp.sum(functools.reduce(operator.add, lax.split(x, [width] * (len(x) // width))))


total.defjvps(lambda tangent, _, __: jnp.sum(tangent))
