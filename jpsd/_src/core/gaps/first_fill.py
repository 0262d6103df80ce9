"""A first fill of the gaps, by stochastic EM under an autoregression.

A crude fill raises the floor of a steep spectrum. A chain is slow to forget that, and a model that
reads its knots or its filter from the filled series never does.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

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
        taps = burg(y, n, known)
        noise = jax.random.normal(key, (2, len(y) // 2 + 1), jnp.float32).astype(y.dtype)
        change, _ = redraw(noise, y, gain(taps, len(y)), precondition(index, len(y), taps), _STEPS)
        return added(y, index, change), taps

    y, taps = lax.scan(improve, y, jax.random.split(key, _ROUNDS))
    return y, taps[-1]


def gain(taps: jax.Array, size: int) -> jax.Array:
    """1/(2πf) on a circle of `size` places, for the process that `taps` turn into unit noise."""
    return jnp.abs(jnp.fft.rfft(taps, size)) ** 2


def burg(y: jax.Array, n: Any = None, worth: Any = None) -> jax.Array:
    """(ORDER + 1,) taps that turn the first `n` of `y`, or else the whole circle, into unit noise.

    The order is at most n/4. If the values are `worth` so many, it is that which BIC prefers.
    """
    times, circular = jnp.arange(len(y)), n is None
    n = len(y) if circular else n
    y = jnp.where(times < n, y, 0)
    floor = jnp.finfo(y.dtype).eps ** 1.5 * (y @ y)

    def extend(carry: tuple, lag: jax.Array) -> tuple[tuple, tuple]:
        forward, backward, taps, mirror, variance = carry
        inside = ((times >= lag) | circular) & (times < n) & (4 * lag <= n)
        forward, backward = forward * inside, jnp.roll(backward, 1) * inside
        step = -2 * (forward @ backward) / (forward @ forward + backward @ backward + floor)
        mirror = jnp.roll(mirror, 1)
        taps, mirror = taps + step * mirror, mirror + step * taps
        variance *= jnp.maximum(1 - step**2, jnp.finfo(y.dtype).eps)
        carry = forward + step * backward, backward + step * forward, taps, mirror, variance
        return carry, (taps, variance)

    lags = jnp.arange(ORDER + 1)
    none, variance = (lags == 0).astype(y.dtype), y @ y / n
    _, (taps, variances) = lax.scan(extend, (y, y, none, none, variance), lags[1:])
    taps, variances = jnp.vstack([none, taps]), jnp.append(variance, variances)
    best = -1 if worth is None else jnp.argmin(worth * jnp.log(variances) + lags * jnp.log(worth))
    return taps[best] / jnp.sqrt(variances[best])
