"""Where a series may hold a sinusoid, whose power a smooth spectrum would fall short of."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from jpsd._src.data.periodogram import Periodogram

_CORE = 2  # bins on either side that belong to a line
_FLANK = 10  # bins beyond those, on either side, that it must stand above
_FALSE_ALARM = 0.05  # at most this share of smooth spectra show one
_NARROW = 12.0  # the least ratio of its top to the mean from 2 to 4 bins away


class Candidates(NamedTuple):
    """Possible lines among the fitted bins."""

    centres: np.ndarray  # (L,) λ
    is_peak: np.ndarray  # (L,) of the periodogram; the others are resonances of the filter


def find_lines(grid: Periodogram, log_baseline: np.ndarray, resonances: np.ndarray) -> Candidates:
    """The peaks that the baseline does not explain, and the `resonances` away from those.

    `resonances` are the λ of the filter's poles that are sharper than a bin, padded with NaN.
    """
    spacing, peaks = 2 * np.pi / grid.n, _peaks(grid, log_baseline)
    apart = (np.abs(resonances[:, None] - peaks) > _CORE * spacing).all(axis=1)
    centres = np.concatenate([peaks, resonances[apart]])
    fitted = np.isin(np.rint(centres / spacing) - grid.first, np.flatnonzero(grid.weight))
    return Candidates(centres[fitted], np.flatnonzero(fitted) < len(peaks))


def _peaks(grid: Periodogram, log_baseline: np.ndarray) -> np.ndarray:
    """The λ at which periodogram over baseline stands above both flanks, beyond chance."""
    power, reach = grid.power / np.exp(log_baseline), _CORE + _FLANK
    means = np.convolve(np.pad(power, reach, mode="reflect"), np.ones(_FLANK) / _FLANK, "valid")
    flank = np.maximum(means[: len(power)], means[-len(power) :])
    # The quantile of an exponential variate over the mean of both flanks.
    terms = 2 * _FLANK * grid.weight.max()
    least = terms * ((len(power) / _FALSE_ALARM) ** (1 / terms) - 1)
    top = (power > least * flank) & (power == maximum_filter1d(power, 2 * _CORE + 1))
    skirt = convolve1d(power, np.array([1, 1, 1, 0, 0, 0, 1, 1, 1]) / 6, mode="mirror")
    top &= power > _NARROW * skirt
    at = _CORE + np.flatnonzero(top[_CORE:-_CORE])
    # Under the guard's taper a line is nearly a Gaussian bell, so its logarithm is a parabola.
    left, middle, right = np.log(grid.guard[at + np.arange(-1, 2)[:, None]] + 1e-300)
    shift = (right - left) / (2 * np.maximum(2 * middle - left - right, 1e-9))
    return (grid.first + at + np.clip(shift, -0.5, 0.5)) * (2 * np.pi / grid.n)
