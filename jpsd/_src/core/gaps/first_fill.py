"""A first fill of the gaps, by stochastic EM under an autoregression.

A crude fill raises the floor of a steep spectrum. A chain is slow to forget that, and a model that
reads its knots or its filter from the filled series never does.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.core import filters
from jpsd._src.core.gaps.conditional import ORDER, added, precondition, redraw

_ROUNDS = 24  # each about halves what a crude fill adds to the floor
_STEPS = 2  # the preconditioner is exact but for the mean and the cut in the circle


def first_fill(y: jax.Array, n: Any, index: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The circle `y` with a plausible draw at `index`, and the taps that it was drawn with.

    Its first `n` places are the series. The noise is fixed, so that knots and filters depend on
    the data alone, as they do without gaps.
    """
    known, key = n - jnp.sum(index < n), jax.random.key(0, impl="threefry2x32")

    def improve(y: jax.Array, key: jax.Array) -> tuple[jax.Array, jax.Array]:
        taps = _taps(y, n, known)
        noise = jax.random.normal(key, (2, len(y) // 2 + 1), jnp.float32).astype(y.dtype)
        change, _ = redraw(noise, y, gain(taps, len(y)), precondition(index, len(y), taps), _STEPS)
        return added(y, index, change), taps

    y, taps = lax.scan(improve, y, jax.random.split(key, _ROUNDS))
    return y, taps[-1]


def gain(taps: jax.Array, size: int) -> jax.Array:
    """1/(2πf) on a circle of `size` places, for the process that `taps` turn into unit noise."""
    return jnp.abs(jnp.fft.rfft(taps, size)) ** 2


def _taps(y: jax.Array, n: Any, known: Any) -> jax.Array:
    """(ORDER + 1,) those that turn the first `n` of `y` into unit noise.

    The order, at most n/4, is that which BIC prefers for `known` values.
    """
    y, lags, known = y * (jnp.arange(len(y)) < n), jnp.arange(ORDER), known.astype(y.dtype)
    floor = jnp.finfo(y.dtype).eps ** 1.5 * (y @ y) / 2
    reflection = filters.burg(y, n, ORDER, floor) * (4 * (lags + 1) <= n)
    reflection *= lags < jnp.argmin(filters.costs(reflection, known))
    return filters.polynomials(reflection)[0] * lax.rsqrt(y @ y / n * jnp.prod(1 - reflection**2))
