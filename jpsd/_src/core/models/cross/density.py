"""The posterior of the field, which falls apart into one complex regression a channel.

A field is (P, P) real splines. Entry (j, j) is the log variance of what channel j has left. Below
the diagonal, (j, k) is the real part of its coefficient on what channel k has left, and (k, j) is
the imaginary part. So channel j owns the entries with max(j, k) = j.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.core.models.cross.frame import Frame, hyperprior


class Regressions(NamedTuple):
    """The data, as the residuals of a pilot fit, pooled into G bins."""

    basis: jax.Array  # (K, G)
    weight: jax.Array  # (G,) how many independent transforms a bin holds
    gram: jax.Array  # (2, P, P, G) the real and imaginary parts of the residuals' mean e eᴴ
    precision: jax.Array  # (P, G) the pilot's, of each residual
    pilot: jax.Array  # (P, P, K) its coefficients
    scale: jax.Array  # (P, P) of each spline's σ
    frame: Frame  # with (P, P) in front


def by_channel(entries: jax.Array) -> jax.Array:
    """(P,) the sums of the (P, P) entries that each channel owns."""
    return jnp.tril(entries).sum(axis=1) + jnp.triu(entries, 1).sum(axis=0)


def to_entries(channels: jax.Array) -> jax.Array:
    """(P, P, 1) each entry's value, from that of its owner."""
    return jnp.where(jnp.tri(len(channels), dtype=bool), channels[:, None], channels)[..., None]


def log_likelihood(data: Regressions, departure: jax.Array) -> jax.Array:
    """(P,) Whittle's, less a constant, where the coefficients are the pilot's plus `departure`."""
    field, size = departure @ data.basis, len(departure)
    own = jnp.eye(size, dtype=field.dtype)[..., None]
    earlier = jnp.tri(size, k=-1, dtype=field.dtype)[..., None]
    rows = jnp.stack([own - earlier * field, -earlier * field.swapaxes(0, 1)])
    # The power is r G rᴴ, whose gradient is 2 r G: written so, one product serves for both.
    held = lax.stop_gradient(rows)
    power = jnp.sum((2 * rows - held) * _product(held, data.gram), axis=(0, 2))
    log_variance = jnp.sum(own * field, axis=1)
    return (1 - log_variance - power * data.precision * jnp.exp(-log_variance)) @ data.weight


def _product(rows: jax.Array, gram: jax.Array) -> jax.Array:
    """Of complex (2, P, P, G) matrices; as a sum that XLA fuses while P is small."""
    real = jnp.stack([gram, jnp.stack([-gram[1], gram[0]])])
    if rows.shape[1] > 4:
        return jnp.einsum("ajkg,abklg->bjlg", rows, real)
    pairs = ((a, k) for a in range(2) for k in range(rows.shape[1]))
    return sum(rows[a, :, k, None] * real[a, :, k, None] for a, k in pairs)  # type: ignore[return-value]


def potential(data: Regressions, z: jax.Array) -> tuple[jax.Array, jax.Array]:
    """(P,) −log posterior less ½|z|², and the (P, P, K) departures from the pilot.

    z is (P, P, 1 + R + K): log σ and then y, standardised, so that it is nearly standard normal.
    """
    frame, size = data.frame, data.pilot.shape[-1]
    u = frame.u_mean + frame.u_scale * z[..., 0]
    is_scaled = jnp.arange(z.shape[-1] - 1) >= z.shape[-1] - 1 - size
    stiffness = is_scaled * jnp.exp(-2 * u)[..., None]
    root = lax.rsqrt(frame.h + stiffness)
    y = (frame.b * root + z[..., 1:]) * root
    coefficients, fixed = jnp.split(jnp.einsum("jki,jkic->jkc", y, frame.axes), [size], axis=-1)
    terms = (stiffness * y**2 - z[..., 1:] ** 2) / 2 - jnp.log(root)
    prior = terms.sum(axis=-1) + (jnp.sum(fixed**2, axis=-1) - z[..., 0] ** 2) / 2
    prior += size * u - hyperprior(u, data.scale)
    departure = coefficients - data.pilot
    return by_channel(prior) - log_likelihood(data, departure), departure
