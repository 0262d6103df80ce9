"""Factorisations that bear float32, and a caller's `vmap`."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.custom_batching import custom_vmap
from jax.scipy.linalg import solve_triangular


def in_turn_on_cpu(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, of which `vmap` makes a loop on a CPU. Wrap all that calls LAPACK in this.

    jaxlib's batched factorisations wait for XLA's thread pool from within it, and can deadlock when
    as many run at once as there are cores. The result has no reverse-mode gradient.
    """
    return _batched(function, function)


def _batched(on_cpu: Callable[..., Any], elsewhere: Callable[..., Any]) -> Callable[..., Any]:
    @custom_vmap
    def wrapped(*arrays: jax.Array) -> Any:
        if on_cpu is elsewhere:
            return on_cpu(*arrays)
        return lax.platform_dependent(*arrays, cpu=on_cpu, default=elsewhere)

    def loop(*arrays: jax.Array) -> Any:
        return lax.map(lambda one: on_cpu(*one), arrays)

    @wrapped.def_vmap
    def rule(size: int, mapped: list[bool], *arrays: jax.Array) -> tuple[Any, Any]:
        pairs = zip(mapped, arrays, strict=True)
        whole = [x if has else jnp.broadcast_to(x, (size, *x.shape)) for has, x in pairs]
        result = _batched(loop, jax.vmap(elsewhere))(*whole)
        return result, jax.tree.map(lambda _: True, result)

    return wrapped


@in_turn_on_cpu
def factor(matrix: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Cholesky's lower L and its inverse, with the diagonal raised by what rounding can take."""
    damping = max(25 * float(jnp.finfo(matrix.dtype).eps), 1e-13)
    identity = jnp.eye(len(matrix), dtype=matrix.dtype)
    lower = jnp.linalg.cholesky(matrix * (1 + damping * identity))
    return lower, solve_triangular(lower, identity, lower=True)


@in_turn_on_cpu
def eigenvectors(matrix: jax.Array) -> jax.Array:
    """Those of a symmetric matrix, in columns, by rising eigenvalue."""
    return jnp.linalg.eigh(matrix)[1]
