"""Sums and products, in the forms that XLA runs fastest on a CPU."""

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
    """`jnp.sum` of a vector, which adds one value at a time; this first adds slices of 8 or 16."""
    width = 8 if len(x) < 64 else 16
    if len(x) % width or len(x) > 16 * width:
        return jnp.sum(x)
    return jnp.sum(add_up(lax.split(x, [width] * (len(x) // width))))


total.defjvps(lambda tangent, _, __: jnp.sum(tangent))


@jax.custom_vjp
def times(vector: jax.Array, matrix: jax.Array) -> jax.Array:
    """`vector @ matrix`, with a gradient in the vector alone.

    XLA gives JAX's own gradient to a library that copies a large matrix at every call.
    """
    return vector @ matrix


times.defvjp(
    lambda vector, matrix: (vector @ matrix, matrix), lambda matrix, pull: (matrix @ pull, None)
)
