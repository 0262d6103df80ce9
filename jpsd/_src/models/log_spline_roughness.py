"""How far `LogSpline` may depart from its baseline at each frequency, read from the data."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

# Widths, as standard deviations in bins: of the narrowest feature sought, of the background it is
# seen against, and of the neighbourhoods that it makes rough and spiky. All double each octave.
_FEATURE = 1.25
_BACKGROUND = 10.0
_ROUGH = 5.0
_SPIKY = 3.5
_COARSEST = 24  # no octave has fewer bins, except the first
_MAX_HEIGHT = 1e4
# Prior log odds of a feature: against a dip, and for each of the first two doublings of width.
_DIP = -2.5
_WIDE = 1.5
# Variances, against that of a walk spread evenly over frequency.
_LOW = 0.8  # of a walk spread evenly over its logarithm
_WALK = 7.0  # of the walk at a feature
_SPIKE = 18.0  # at a peak of the first octave; it halves with each further one
_TREND = 60.0
_TILT = 0.5  # what a filter has missed falls with this power of frequency
_SCALE = 0.015  # of them all, at φ = 1
_LEAST_CONTRAST = 0.02


class Roughness(NamedTuple):
    """The variances at φ = 1 of three independent parts of log f/b."""

    walk: np.ndarray  # (S, F) of a random walk's step across each bin
    spikes: np.ndarray  # (S, F) of each coefficient by itself
    trend: np.ndarray  # (S,) of a smooth curve over the whole range


def roughness(
    log_ratio: np.ndarray, weight: np.ndarray, first: int, filtered: np.ndarray
) -> Roughness:
    """A floor that any spectrum is granted, and more around the features that the data show.

    Args:
        log_ratio: (S, F) log of the periodogram over the baseline.
        weight: (F,) of the bins; those with none have no say.
        first: index l of the first bin.
        filtered: (S,) whether the baseline is a filter's.
    """
    kept, low = weight > 0, 1 / (first + 1 + np.arange(len(weight)))
    rough, spiky = np.zeros((2, len(log_ratio), kept.sum()))
    for stride, height, real in _features(log_ratio[:, kept], weight.max()):
        for total, size, width in (
            (rough, height**2 / _FEATURE, _ROUGH),
            (spiky, np.maximum(height, 0), _SPIKY),
        ):
            spread = gaussian_filter1d(real * size / stride, width)
            total += np.repeat(spread, stride, axis=1)[:, : total.shape[1]]
    walk = np.tile(1 / len(weight) + _LOW * low / low.sum(), (len(log_ratio), 1))
    walk[:, kept] += _WALK * rough
    spikes = np.zeros_like(walk)
    spikes[:, kept] = _SPIKE * spiky

    # A spectrum that is flat on the whole seldom has detail, unless a filter has made it so.
    contrast = gaussian_filter1d(log_ratio[:, kept], _BACKGROUND).var(axis=1)
    scale = _SCALE * np.where(filtered, 1, np.clip(contrast, _LEAST_CONTRAST, 1))
    tilt = np.where(filtered[:, None], low**_TILT / np.mean(low**_TILT), 1) * scale[:, None]
    return Roughness(walk * tilt, spikes * tilt, _TREND * contrast * scale)


def _features(log_ratio: np.ndarray, worth: float) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """For each octave: its bins a point, log heights, and the probability that they are real."""
    power, level, stride = np.exp(log_ratio), log_ratio + np.euler_gamma, 1
    while stride == 1 or power.shape[1] >= _COARSEST:
        size = power.shape[1]
        relative = np.minimum(power / np.exp(gaussian_filter1d(level, _BACKGROUND)), _MAX_HEIGHT)
        mean = gaussian_filter1d(relative, _FEATURE)
        height = np.log(mean)
        # The mean is about a Gamma variate, of fewer terms where the blur is mirrored at an end.
        to_end = np.minimum(np.arange(size), np.arange(size)[::-1]) + 0.5
        terms = 2 * np.sqrt(np.pi) * _FEATURE * stride * worth
        terms = terms / (1 + np.exp(-((to_end / _FEATURE) ** 2)))
        odds = _DIP * (height < 0) + _WIDE * min(np.log2(stride), 2) - np.log(size / _FEATURE)
        yield stride, height, expit(terms * (mean - 1 - height) + odds)
        power, level, stride = _halve(power), _halve(level), 2 * stride


def _halve(values: np.ndarray) -> np.ndarray:
    if values.shape[1] % 2:
        values = np.hstack([values, values[:, -1:]])
    return (values[:, ::2] + values[:, 1::2]) / 2
