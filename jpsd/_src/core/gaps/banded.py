"""Block tridiagonal systems, solved by cyclic reduction.

That is Cholesky's method with every second block eliminated at once, so B blocks take log B steps
of batched matrix products. Factors that were found in float64 can be applied in float32 up to a
condition number near 1e12, since each holds only its square root.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jpsd._src.core.linalg import factor


class Level(NamedTuple):
    """The elimination of the blocks 0, 2, 4, …, each b × b."""

    whitener: jax.Array  # (B, b, b) the inverse of each one's Cholesky factor
    coupling: jax.Array  # (B, b, 2b) the whitener times its links to the blocks before and after


def factorise(diagonal: jax.Array, upper: jax.Array) -> tuple[Level, ...]:
    """For the positive definite matrix with these (B, b, b) blocks. The last of `upper` is zero."""
    levels, size = [], diagonal.shape[-1]
    while count := len(diagonal):
        whitener = jax.vmap(factor)(diagonal[::2])[1]
        coupling = whitener @ jnp.concatenate([_before(upper[1::2], count).mT, upper[::2]], axis=2)
        levels.append(Level(whitener, coupling))
        fill = coupling.mT @ coupling
        diagonal = diagonal[1::2] - fill[: count // 2, size:, size:]
        diagonal -= _next(fill[:, :size, :size], count)
        upper = -_next(fill[:, :size, size:], count)
    return tuple(levels)


def solve(levels: tuple[Level, ...], right: jax.Array) -> jax.Array:
    """The matrix's inverse times the vector `right`."""
    (whitener, coupling), *rest = levels
    size = whitener.shape[-1]
    right = right.reshape(-1, size)
    count = len(right)
    white = jnp.einsum("kij,kj->ki", whitener, right[::2])
    if not rest:
        return jnp.einsum("kij,ki->kj", whitener, white).ravel()
    push = jnp.einsum("kij,ki->kj", coupling, white)
    reduced = right[1::2] - push[: count // 2, size:] - _next(push[:, :size], count)
    odd = solve(tuple(rest), reduced).reshape(-1, size)
    after = jnp.pad(odd, ((0, count % 2), (0, 0)))
    white -= jnp.einsum("kij,kj->ki", coupling, jnp.hstack([_before(odd, count), after]))
    even = jnp.einsum("kij,ki->kj", whitener, white)
    return jnp.hstack([even, after]).ravel()[: right.size]


def _before(odd: jax.Array, count: int) -> jax.Array:
    """For each even block of `count`, the entry of the odd block before it."""
    return jnp.concatenate([jnp.zeros((1, *odd.shape[1:]), odd.dtype), odd])[: (count + 1) // 2]


def _next(even: jax.Array, count: int) -> jax.Array:
    """For each odd block of `count`, the entry of the even block after it."""
    return jnp.concatenate([even[1:], jnp.zeros_like(even[:1])])[: count // 2]
