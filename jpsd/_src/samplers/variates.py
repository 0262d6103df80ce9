"""Random numbers in blocks, from JAX's own generator, Threefry-2x32.

On a CPU, `jax.random` runs Threefry's rounds as a loop over memory and `jax.random.gamma` loops
over its elements. Written out as below, each is several times as fast and compiles in less time.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.random import define_prng_impl

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
GAMMA_STREAMS = 31  # each attempt fails less than one time in 20


def threefry(key: Any, first: Any, second: Any) -> tuple[Any, Any]:
    """Two random words for each pair of counters. Takes uint32 arrays of NumPy or JAX."""
    schedule = (key[0], key[1], key[0] ^ key[1] ^ np.uint32(0x1BD11BDA))
    x, y = first + schedule[0], second + schedule[1]
    for turn in range(1, 6):
        for bits in _ROTATIONS[(turn - 1) % 2]:
            x = x + y
            y = ((y << bits) | (y >> (32 - bits))) ^ x
        x, y = x + schedule[turn % 3], y + schedule[(turn + 1) % 3] + np.uint32(turn)
    return x, y


def words(key: jax.Array, stream: Any, shape: tuple[int, ...]) -> jax.Array:
    """Random uint32."""
    size = int(np.prod(shape))
    pairs = threefry(key, stream, lax.iota(jnp.uint32, -(-size // 2)))
    return jnp.concatenate(pairs)[:size].reshape(shape)


# For code that draws from `jax.random` itself, as BlackJAX does.
_UNROLLED = define_prng_impl(
    key_shape=(2,),
    seed=lambda seed: jnp.full(2, seed, jnp.uint32),
    split=lambda key, shape: words(key, np.uint32(0), (*shape, 2)),
    fold_in=lambda key, data: jnp.stack(threefry(key, np.uint32(1), jnp.uint32(data))),
    random_bits=lambda key, width, shape: words(key, np.uint32(2), shape),
    name="jpsd_threefry",
)


def as_key(data: jax.Array) -> jax.Array:
    """A `jax.random` key, for 32-bit values only, from (2,) uint32."""
    return jax.random.wrap_key_data(data, impl=_UNROLLED)


def uniforms(key: jax.Array, stream: jax.Array, shape: tuple[int, ...]) -> jax.Array:
    """float32 uniforms, on a grid that is symmetric about ½ and holds neither 0 nor 1."""
    bits = words(key, stream, shape) >> 9
    # The barrier keeps the compiler from repeating the rounds in everything that uses them.
    return lax.optimization_barrier((bits.astype(jnp.float32) + 0.5) / 2**23)


def normals(uniform: jax.Array) -> jax.Array:
    """Standard normals from `uniforms`."""
    return 2**0.5 * lax.erf_inv(2 * uniform - 1)


def gammas(key: jax.Array, stream: jax.Array, shapes: jax.Array, count: int) -> jax.Array:
    """(len(shapes), count) Gamma(shape, 1) variates, by Marsaglia and Tsang's rejection method.

    Uses up to `GAMMA_STREAMS` streams from `stream` on, one for each attempt.
    """
    shapes = shapes[:, None]
    d = jnp.where(shapes < 1, shapes + 1, shapes) - 1 / 3

    def retry(carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        attempt, found = carry
        first, second, third = uniforms(key, stream + attempt, (3, *found.shape))
        t = normals(first) * lax.rsqrt(9 * d)
        # x²/2 + d(1 − (1+t)³ + 3 log(1+t)) cancels in float32 for large shapes: expand it.
        series = -(t**4) * (1 / 4 - t / 5 + t**2 / 6 - t**3 / 7)
        bound = (
            3 * d * jnp.where(jnp.abs(t) < 0.1, series, jnp.log(1 + t) - t + t**2 / 2 - t**3 / 3)
        )
        value = d * (1 + t) ** 3 * jnp.exp(jnp.log(third) * (shapes < 1) / shapes)
        take = (found < 0) & (t > -1) & (jnp.log(second) < bound)
        return attempt + 1, jnp.where(take, value, found)

    def unfinished(carry: tuple[jax.Array, jax.Array]) -> jax.Array:
        return (carry[1] < 0).any() & (carry[0] < GAMMA_STREAMS)

    start = jnp.uint32(0), jnp.full((len(shapes), count), -1, jnp.float32)
    return lax.while_loop(unfinished, retry, start)[1]
