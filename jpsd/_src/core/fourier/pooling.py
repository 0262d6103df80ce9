"""Merges neighbouring bins, so that a cycle's cost stops growing with the length of the series."""

import jax
import jax.numpy as jnp

MAX_BINS = 2048


def pool(
    groups: jax.Array, size: int, weight: jax.Array, *columns: jax.Array
) -> tuple[jax.Array, ...]:
    """(size,) each group's weight, and then its weighted mean of each column; 0 if it is empty.

    `groups` rises and stays below `size`. The likelihood of a group's mean power is that of its
    members, as far as the spectrum is constant over it.
    """
    total, *sums = (
        jax.ops.segment_sum(weight * column, groups, size, indices_are_sorted=True)
        for column in (jnp.ones_like(weight), *columns)
    )
    return total, *(x / jnp.where(total > 0, total, 1) for x in sums)
