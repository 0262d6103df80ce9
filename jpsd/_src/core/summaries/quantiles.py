"""Quantiles without sorting, which XLA does slowly on a CPU."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

_ROUNDS = {4: 16, 8: 32}  # by the bytes of a value


def quantile(x: jax.Array, level: Any) -> jax.Array:
    """`jnp.quantile` over the first axis of (N, F), by bisection on counts.

    It is exact once a cut has fallen between the two values that it lies between. If none does,
    they are closer than 2⁻¹⁶ of the range (2⁻³² in float64), and so is the result.
    """
    place = level * (len(x) - 1)
    wanted, ones = jnp.floor(place) + 1, jnp.ones(len(x), x.dtype)

    def halve(_: int, bracket: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        lo, hi = bracket
        cut = (lo + hi) / 2
        count = ones @ (x <= cut[None, :]).astype(x.dtype)
        return jnp.where(count <= wanted, cut, lo), jnp.where(count >= wanted, cut, hi)

    lo, hi = lax.fori_loop(0, _ROUNDS[x.dtype.itemsize], halve, (x.min(axis=0), x.max(axis=0)))
    below = jnp.where(x <= hi[None, :], x, -jnp.inf).max(axis=0)
    above = jnp.where(x > lo[None, :], x, jnp.inf).min(axis=0)
    above = jnp.where(above < jnp.inf, above, below)
    return below + (place + 1 - wanted).astype(x.dtype) * (above - below)
