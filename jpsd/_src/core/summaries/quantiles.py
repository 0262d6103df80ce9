"""Quantiles without sorting, which XLA does slowly on a CPU."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

_ROUNDS = {4: 16, 8: 32}  # by the bytes of a value


def quantile(x: jax.Array, level: Any) -> jax.Array:
    """`jnp.quantile` over the first axis of (N, F), by bisection on counts.

    It is exact once a cut has fallen between the two values that it lies between. If none does,
    they are tied or nearly so, and the result is within 2⁻¹⁶ of the range (2⁻³² in float64).
    """
    place = level * (len(x) - 1)
    wanted, pieces = jnp.floor(place) + 1, jnp.split(x, math.gcd(len(x), 8))

    def folded(join: Callable, term: Callable[[jax.Array], jax.Array]) -> jax.Array:
        """Joining a few rows element by element leaves XLA's slow reductions less to do."""
        return reduce(join, map(term, pieces))

    def halve(_: int, bracket: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        lo, hi = bracket
        cut = (lo + hi) / 2
        counts = folded(jnp.add, lambda x: (x <= cut).astype(x.dtype))
        count = jnp.dot(jnp.ones((1, len(counts)), x.dtype), counts, precision="highest")
        return jnp.where(count <= wanted, cut, lo), jnp.where(count >= wanted, cut, hi)

    lo = folded(jnp.minimum, lambda x: x).min(axis=0, keepdims=True)
    hi = folded(jnp.maximum, lambda x: x).max(axis=0, keepdims=True)
    lo -= (hi - lo) / 64  # below all values, even if the least is tied
    lo, hi = lax.fori_loop(0, _ROUNDS[x.dtype.itemsize], halve, (lo, hi))
    below = folded(jnp.maximum, lambda x: jnp.where(x <= hi, x, -jnp.inf)).max(axis=0)
    above = folded(jnp.minimum, lambda x: jnp.where(x > lo, x, jnp.inf)).min(axis=0)
    above = jnp.where(above < jnp.inf, above, below)
    return below + (place + 1 - wanted).astype(x.dtype) * (above - below)
