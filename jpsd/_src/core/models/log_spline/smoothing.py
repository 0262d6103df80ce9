"""Weighted means over neighbouring bins. Bins without weight, and the ends, need no other rule."""

from typing import Any

import jax
import jax.numpy as jnp


def distances(like: jax.Array) -> jax.Array:
    """(2F,) in bins, around the circle on which `local_sums` takes its kernel."""
    steps = jnp.arange(2 * like.shape[-1], dtype=like.dtype)
    return jnp.minimum(steps, len(steps) - steps)


def local_sums(rows: jax.Array, kernel: jax.Array) -> jax.Array:
    """(R, F) each row convolved with a function of `distances`."""
    spectra = jnp.fft.rfft(jnp.vstack([jnp.pad(rows, ((0, 0), (0, rows.shape[1]))), kernel]))
    return jnp.fft.irfft(spectra[:-1] * spectra[-1:].real)[:, : rows.shape[1]]


@jax.jit
def blur(values: jax.Array, weight: jax.Array, width: Any) -> tuple[jax.Array, jax.Array]:
    """The mean under a Gaussian bell of `width` bins, and the weight under the bell."""
    bell = jnp.exp(-((distances(values) / width) ** 2) / 2)
    sums, mass = local_sums(jnp.stack([weight * values, weight]), bell)
    mass = jnp.maximum(mass, 1e-2)
    return sums / mass, mass


def bridged(values: jax.Array, weight: jax.Array) -> jax.Array:
    """`values`, with those that have no weight at about the level of their nearest neighbours."""
    tail = 1 / (1 + (distances(values) / 2) ** 2) + 1e-3 / len(values)
    sums, mass = local_sums(jnp.stack([weight * values, weight]), tail)
    return jnp.where(weight > 0, values, sums / mass)
