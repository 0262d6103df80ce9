"""Sinusoids: where a series may have them, and how to take them out of it.

Everything is measured under Hann's window, so that a steep spectrum does not leak into it.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jpsd._src.core.fourier.chirp import dft
from jpsd._src.core.fourier.periodogram import Data
from jpsd._src.core.models.log_spline.smoothing import blur
from jpsd._src.core.models.log_spline.tuning import Tuning

PRICE = 5  # of a sinusoid in BIC, in log n: 1 each for amplitude and phase, and 3 for frequency
REACH = 4  # bins on either side: twice the window's main lobe


class Lines(NamedTuple):
    """(L,) each."""

    lam: jax.Array
    strength: jax.Array  # the line's periodogram over that of the noise; 0 for padding


def _hann(y: jax.Array, n: Any) -> jax.Array:
    return y * jnp.sin(jnp.arange(len(y), dtype=y.dtype) * (jnp.pi / n.astype(y.dtype))) ** 2


def wide_transform(y: jax.Array, data: Data) -> jax.Array:
    """At the fitted bins, and `REACH` more on either side. Calls of one size share their chirps."""
    return dft(y, data.n, data.first - REACH, len(data.lam) + 2 * REACH)


def find_lines(data: Data, size: int, most: Any, tuning: Tuning) -> Lines:
    """Up to `most` of the peaks that are high beyond chance, and have the shape of a sinusoid."""
    n, bins = data.n.astype(data.y.dtype), len(data.lam)
    transform = wide_transform(_hann(data.y, data.n), data)
    power = transform.real**2 + transform.imag**2 + 1e-30
    own, index = power[REACH:-REACH], data.first + jnp.arange(bins)
    level = blur(jnp.log(own), data.weight, tuning.background * tuning.width)[0] + np.euler_gamma
    top = (own > power[REACH - 1 :][:bins]) & (own >= power[REACH + 1 :][:bins])
    top &= (data.weight > 0) & (index > 2) & (2 * (index + 2) < data.n)
    height, at = lax.top_k((top * own / jnp.exp(level)).astype(jnp.float32), size)

    offsets = np.arange(-REACH, REACH + 1, dtype=n.dtype)
    around = transform[at[:, None] + np.arange(len(offsets))[None, :]]
    left, middle, right = jnp.abs(around[:, REACH - 1 : REACH + 2]).T
    shift = 2 * (right - left) / (left + 2 * middle + right + 1e-30)
    away = shift[:, None] - offsets[None, :]
    lobe = (jnp.sinc(away) + (jnp.sinc(away - 1) + jnp.sinc(away + 1)) / 2) * (-1) ** offsets[None]
    fit = jnp.sum(lobe * around, axis=1) / jnp.sum(lobe**2, axis=1)
    rest = jnp.mean(jnp.abs(around - fit[:, None] * lobe) ** 2, axis=1)
    narrow = height * own[at] > tuning.line**2 * rest
    real = narrow & (2 * height > PRICE * jnp.log(n))
    real &= jnp.arange(size) < most
    return Lines(
        (index[at].astype(n.dtype) + shift) * (2 * jnp.pi / n), height * real.astype(n.dtype)
    )


@jax.jit
def without_lines(y: jax.Array, n: Any, lines: Lines) -> tuple[jax.Array, jax.Array]:
    """`y` less its sinusoids and then its mean, and (L,) their amplitudes.

    With the times laid out in a square, e^{iλt} is an outer product, and both sums are products of
    small matrices.
    """
    side = 1 << (len(y).bit_length() // 2)
    rows = -(-len(y) // side)
    fine, coarse = (
        jnp.exp(1j * lines.lam[:, None] * times.astype(y.dtype)[None, :])
        for times in (np.arange(side), side * np.arange(rows))
    )
    square = jnp.pad(_hann(y, n), (0, rows * side - len(y))).reshape(rows, side)
    sums = jnp.sum(coarse * lax.complex(fine.real @ square.T, fine.imag @ square.T), axis=1)
    amplitude = jnp.where(lines.strength > 0, sums.conj() * (4 / n.astype(y.dtype)), 0)
    turned = (amplitude[:, None] * coarse).T
    waves = (turned.real @ fine.real - turned.imag @ fine.imag).ravel()[: len(y)]
    inside = jnp.arange(len(y)) < n
    rest = jnp.where(inside, y - waves, 0)
    return jnp.where(inside, rest - rest.sum() / n.astype(y.dtype), 0), jnp.abs(amplitude)
