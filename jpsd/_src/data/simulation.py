"""Gaussian series with a known spectrum."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.fft
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from jpsd._src.core import checks
from jpsd._src.core.arithmetic import is_traced
from jpsd._src.core.fourier import simulation as pure
from jpsd._src.core.method import as_key
from jpsd._src.data.memory import require_memory
from jpsd._src.data.seeds import seed_words

_MAX_BURN_IN = 10**7


def arma(
    ar: ArrayLike = (), ma: ArrayLike = (), *, n: int, batch: int | None = None, seed: Any = 0
) -> np.ndarray:
    """Stationary y_t = Σ ar_j y_{t−j} + e_t + Σ ma_j e_{t−j}, with standard normal e.

    Returns (n,), or (batch, n). A row depends on the seed and its position alone.

    Under `jit` or `vmap`, with a traced seed or coefficients, it runs on the device, and its random
    numbers are other than on the host. Traced coefficients that are not stationary give NaN.

    Example:
        >>> import jpsd
        >>> jpsd.simulate.arma(ar=[0.9, -0.9, 0.9, -0.9], n=256, batch=300).shape
        (300, 256)
    """
    from scipy.signal import lfilter  # slow to import

    n = checks.integer("n", n, least=1)
    if is_traced(ar, ma):
        lam = _grid(16 * n)
        return _on_device(pure.arma_psd(lam, ar, ma), n, batch, seed) * pure.nan_if_explosive(ar)
    denominator, numerator = _polynomials(ar, ma)
    radius = np.abs(np.roots(denominator)).max(initial=0.5)
    if radius > 1 - 20 / _MAX_BURN_IN:
        raise ValueError(
            f"ar={ar!r} is not stationary: it has a root of modulus {radius:.6g}, which must be "
            "below 1. Mind the sign: y_t = ar[0]·y_{t−1} + ... + e_t."
        )
    burn_in = int(-20 / np.log(radius)) + len(numerator) + 10 * len(denominator)
    if is_traced(seed):
        return _on_device(arma_psd(_grid(n + burn_in, least=0), ar, ma), n, batch, seed)

    def row(rng: np.random.Generator, n: int) -> np.ndarray:
        return lfilter(numerator, denominator, rng.standard_normal(burn_in + n))[burn_in:]

    return _rows(row, n, batch, seed)


def arma_psd(freq: ArrayLike, ar: ArrayLike = (), ma: ArrayLike = ()) -> np.ndarray:
    """The spectrum of `arma`: |1 + Σ ma_j e^{−ijλ}|² / (2π |1 − Σ ar_j e^{−ijλ}|²) at λ = `freq`.

    Example:
        >>> import jpsd
        >>> round(float(jpsd.simulate.arma_psd(1.0)), 4)
        0.1592
    """
    if is_traced(freq, ar, ma):
        return pure.arma_psd(freq, ar, ma)
    denominator, numerator = _polynomials(ar, ma)
    z = np.exp(-1j * np.asarray(freq, dtype=float))
    return np.abs(polyval(z, numerator) / polyval(z, denominator)) ** 2 / (2 * np.pi)


def from_psd(
    psd: Callable[[np.ndarray], ArrayLike], *, n: int, batch: int | None = None, seed: Any = 0
) -> np.ndarray:
    """Series whose two-sided spectrum is `psd`, a function of λ in (0, π].

    Each is cut from a periodic series at least 16 times as long, so it leaks as real data do.
    Returns (n,), or (batch, n). A row depends on the seed and its position alone. Under `jit` it
    behaves as `arma` does.

    Example:
        >>> import jpsd
        >>> jpsd.simulate.from_psd(lambda lam: 1 / (0.02 + lam**1.5), n=256).shape
        (256,)
    """
    if not callable(psd):
        raise TypeError(
            "psd must be a function of frequency. For a table, pass "
            "lambda lam: np.interp(lam, freq, values)."
        )
    n = checks.integer("n", n, least=1)
    require_memory(16 * 48 * n, "A series of that length", "Lower n.")
    lam = _grid(16 * n)
    lam[0] = lam[1] / 2  # many spectra have a pole at zero
    density: Any = psd(lam)
    if not is_traced(density):
        density = np.asarray(density, dtype=float)
    if density.shape not in ((), lam.shape) or not (
        is_traced(density) or ((density >= 0) & (density < np.inf)).all()
    ):
        raise ValueError("psd must return one finite value, not negative, for each frequency.")
    if is_traced(density, seed):
        return _on_device(density * np.ones(len(lam)), n, batch, seed)
    gain, length = np.sqrt(2 * np.pi * density), 2 * len(lam) - 2

    def row(rng: np.random.Generator, n: int) -> np.ndarray:
        return scipy.fft.irfft(gain * scipy.fft.rfft(rng.standard_normal(length)))[:n]

    return _rows(row, n, batch, seed)


def _grid(length: int, least: int = 4096) -> np.ndarray:
    """The frequencies of a periodic series of at least that length."""
    half = scipy.fft.next_fast_len(-(-max(length, least) // 2), real=True)
    return 2 * np.pi * scipy.fft.rfftfreq(2 * half)


def _on_device(density: Any, n: int, batch: int | None, seed: Any) -> Any:
    if not is_traced(seed):
        key = as_key(seed_words(seed))
    elif seed.shape == () and jnp.issubdtype(seed.dtype, jnp.integer):
        key = jax.random.key(seed)
    else:
        key = as_key(seed)
    count = 1 if batch is None else checks.integer("batch", batch, least=1)
    rows = pure.gaussian_series(key, density, n, count)
    return rows[0] if batch is None else rows


def _polynomials(ar: ArrayLike, ma: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    terms = [np.atleast_1d(np.asarray(x, dtype=float)) for x in (ar, ma)]
    if any(x.ndim != 1 or not np.isfinite(x).all() for x in terms):
        raise ValueError(f"ar and ma must be sequences of finite numbers, not {ar!r} and {ma!r}.")
    return np.append(1, -terms[0]), np.append(1, terms[1])


def _rows(
    row: Callable[[np.random.Generator, int], np.ndarray], n: int, batch: int | None, seed: Any
) -> np.ndarray:
    n, words = checks.integer("n", n, least=1), seed_words(seed)
    count = 1 if batch is None else checks.integer("batch", batch, least=1)
    require_memory(8 * n * count, "These series", "Lower n or batch.")
    result = np.empty((count, n))
    for index in range(count):
        result[index] = row(np.random.default_rng([*words, index]), n)
    return result[0] if batch is None else result
