"""What `LogSpline` takes from the series: a periodogram without leakage, and a first spectrum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d

from jpsd._src.core.fourier.periodogram import ordinates
from jpsd._src.data.periodogram import Periodogram
from jpsd._src.data.series import Series
from jpsd._src.models.log_spline_filter import Burg, Filter, burg
from jpsd._src.models.log_spline_knots import interpolate

_TINY = 1e-20  # stands in for a power of exactly zero
_GAP_BLUR = 4.0  # bins on either side that set the level at which a gap is filled


class Baseline(NamedTuple):
    """log b(λ) = log template − log |A(θ)|², where θ runs from 0 to π over `band`."""

    filter: Filter
    band: tuple[float, float]
    log_values: np.ndarray  # (S, F) at the bins
    leeway: np.ndarray  # (S, P) as in `Burg`

    @classmethod
    def fixed(cls, log_values: np.ndarray) -> "Baseline":
        """A baseline without a filter."""
        empty = np.zeros((len(log_values), 0))
        return cls(Filter(empty, empty), (0.0, np.pi), log_values, empty)

    @classmethod
    def of(
        cls, resolved: Filter, leeway: np.ndarray, band: tuple[float, float], grid: Periodogram
    ) -> "Baseline":
        """The spectrum of filters."""
        return cls(resolved, band, resolved.log_spectrum(angle(grid.lam, band)), leeway)


class Whitened(NamedTuple):
    """Series with the same bins, after prewhitening."""

    log_power: np.ndarray  # (S, F) log J: the periodogram of the residuals, coloured again
    share: np.ndarray  # (S,) what part of the series the residuals are
    baseline: Baseline  # the filter's spectrum
    lines: np.ndarray  # (S, P) ±λ of the resonances that are sharper than a bin, else NaN


def angle(lam: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """θ: the frequency as a filter sees it."""
    return np.pi * (lam - band[0]) / (band[1] - band[0])


def prewhiten(alike: Sequence[Series], most: int, choose: bool) -> Whitened:
    """Filter the series; with `choose`, on the lags up to `most` that BIC prefers."""
    grid = alike[0].periodogram
    fitted = burg(np.stack([one.values for one in alike]), most, grid.n if choose else None)
    resolved, sharp = Filter.resolved(fitted.reflection, 2 * np.pi / grid.n)
    baseline = Baseline.of(resolved, fitted.leeway, (0.0, np.pi), grid)
    log_power = np.log(_residual_power(fitted, alike[0].window, grid) + _TINY) + baseline.log_values
    lines = np.where(sharp, np.angle(resolved.poles), np.nan)
    return Whitened(log_power, 1 - fitted.order / grid.n, baseline, lines)


def _residual_power(fitted: Burg, window: np.ndarray | None, grid: Periodogram) -> np.ndarray:
    """The periodogram of the residuals, with the taper squeezed on to the times that have one."""
    times, order = np.arange(grid.n), fitted.order[:, None]
    place = (times - order) * (grid.n - 1) / (grid.n - 1 - order)
    taper = np.interp(place, times, np.ones(grid.n) if window is None else window, left=0)
    mean = fitted.residual.sum(axis=1, keepdims=True) / (grid.n - order)
    energy = np.mean(taper**2, axis=1, keepdims=True)
    return ordinates((fitted.residual - mean) * taper, None, grid.bins) / energy


def refit(log_power: np.ndarray, grid: Periodogram, most: int, choose: bool) -> Baseline:
    """A filter for the fitted bins alone, so that what is left out costs no order and has no say.

    Burg's method runs on a series whose whole spectrum is that band, with its gaps bridged.
    """
    kept, lam = grid.weight > 0, grid.lam
    if not kept.all():
        level = gaussian_filter1d(log_power[:, kept], _GAP_BLUR) + np.euler_gamma
        log_power = np.where(kept, log_power, interpolate(lam, lam[kept], level))
    half = scipy.fft.dct(np.exp((log_power - log_power.max(axis=1, keepdims=True)) / 2))
    series = np.hstack([half[:, :0:-1], half])
    fitted = burg(series, most, max(2 * grid.weight.sum(), np.e) if choose else None)
    margin = np.pi / grid.n
    resolved, _ = Filter.resolved(fitted.reflection, np.pi / len(lam))
    return Baseline.of(resolved, fitted.leeway, (lam[0] - margin, lam[-1] + margin), grid)
