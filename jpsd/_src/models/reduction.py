"""Short sums that XLA vectorises on a CPU; `jnp.sum` adds one value at a time."""

import functools
import operator
from collections.abc import Iterable

import jax
import jax.numpy as jnp
from jax import lax


def add_up(terms: Iterable[jax.Array]) -> jax.Array:
    """The sum of a few arrays, written out so that it fuses with what makes and uses them."""
    return functools.reduce(operator.add, terms)


@jax.custom_jvp
def total(x: jax.Array) -> jax.Array:
    """`jnp.sum` of a vector, by first adding its slices of 8 or 16 values."""
    width = 8 if len(x) < 64 else 16
    if len(x) % width or len(x) > 16 * width:
        return jnp.sum(x)
    return jnp.sum(add_up(lax.split(x, [width] * (len(x) // width))))


total.defjvps(lambda tangent, _, __: jnp.sum(tangent))
