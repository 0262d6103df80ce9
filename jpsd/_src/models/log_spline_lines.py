"""Finds the sinusoids of a series, and gives the fitted spectrum their power."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d

from jpsd._src.data.periodogram import Periodogram
from jpsd._src.models.log_spline_curve import LogSplineCurve, bell

_CORE = 2  # bins on either side that belong to a line
_FLANK = 10  # bins beyond those, on either side, that it must stand above
_FALSE_ALARM = 0.05  # at most this share of smooth spectra show one
_NARROW = 12.0  # the least ratio of its top to the mean from 2 to 4 bins away
_WIDTH = 0.45  # standard deviation in bins: about the least whose sum over bins is its area
# The least power, over the fit's, that is not put down to chance: at a peak that stands out from
# its flanks, and at a resonance of the filter that does not.
_PEAK_EXCESS = 1.4
_RESONANCE_EXCESS = 5.0
_REACH = 3.0  # bins on either side over which `Periodogram.guard` spreads a line
_NUM_DRAWS = 200  # enough for the median of a line's power
_PARTS = 4  # of a bin, at which the fit is integrated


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
    power, side = grid.power / np.exp(log_baseline), np.arange(_FLANK) + _CORE + 1
    flank = np.maximum(_mean_at(power, -side), _mean_at(power, side))
    # The quantile of an exponential variate over the mean of both flanks.
    terms = 2 * _FLANK * grid.weight.max()
    least = terms * ((len(power) / _FALSE_ALARM) ** (1 / terms) - 1)
    top = (power > least * flank) & (power == maximum_filter1d(power, 2 * _CORE + 1))
    top &= power > _NARROW * _mean_at(power, np.array([-4, -3, -2, 2, 3, 4]))
    at = _CORE + np.flatnonzero(top[_CORE:-_CORE])
    # Under the guard's taper a line is nearly a Gaussian bell, so its logarithm is a parabola.
    left, middle, right = np.log(grid.guard[at + np.arange(-1, 2)[:, None]] + 1e-300)
    shift = (right - left) / (2 * np.maximum(2 * middle - left - right, 1e-9))
    return (grid.first + at + np.clip(shift, -0.5, 0.5)) * (2 * np.pi / grid.n)


def _mean_at(power: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """For each bin, the mean over those at `offsets` from it that exist; 0 if none does."""
    reach = np.abs(offsets).max()
    kernel = np.bincount(offsets + reach, minlength=2 * reach + 1)
    total, count = correlate1d([power, np.ones_like(power)], kernel, mode="constant")
    return total / np.maximum(count, 1)


def restore_lines(
    curve: LogSplineCurve,
    evidence: np.ndarray,
    candidates: Candidates,
    grid: Periodogram,
    v: np.ndarray,
    log_tau: np.ndarray,
) -> tuple[LogSplineCurve, np.ndarray]:
    """The curve and the evidence with the power of sinusoids put back, given (N, ...) draws.

    The spline shaves a line, and a filter cancels one that is sharper than a bin, so that the
    likelihood never sees it. Each gets a bell, so high that the median draw holds the power of the
    periodogram around it.
    """
    centres, is_peak = candidates
    if not len(centres):
        return curve, evidence
    spacing, near = 2 * np.pi / grid.n, np.zeros(len(grid.power), bool)
    for centre in centres:
        near |= np.abs(grid.lam - centre) <= _REACH * spacing
    lam, power, guard = (x[near & (grid.weight > 0)] for x in (grid.lam, grid.power, grid.guard))
    shares = bell(lam, centres[:, None], spacing)
    shares /= shares.sum(axis=0)
    plain, tapered = shares @ power, shares @ guard

    fine = np.ravel(lam[:, None] + spacing * ((np.arange(_PARTS) + 0.5) / _PARTS - 0.5))
    picks = slice(None, None, -(-len(v) // _NUM_DRAWS))
    fitted = np.exp(curve.log_shape(v[picks], fine, grid.domain) + log_tau[picks]) / _PARTS
    held = shares.repeat(_PARTS, axis=1) @ fitted
    typical = np.median(held, axis=1)
    lacks = np.where(
        is_peak,
        np.minimum(plain, tapered) > _PEAK_EXCESS * typical,
        tapered > _RESONANCE_EXCESS * typical,
    )
    lacking = np.where(is_peak, plain, tapered)[:, None] - held
    heights = np.median(lacking / (bell(fine, centres[:, None], _WIDTH * spacing) @ fitted), axis=1)
    lines = np.stack([centres, np.full_like(centres, _WIDTH * spacing), heights])
    curve = replace(curve, lines=lines[:, lacks & (heights > 0)])
    return curve, evidence * curve.line_gain(grid.lam)
