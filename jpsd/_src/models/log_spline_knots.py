"""Where `LogSpline` may bend: the local roughness of a spectrum, and knots that follow it."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

# Widths, as standard deviations in bins: of the narrowest feature sought, of the background it is
# seen against, and of the neighbourhood that it makes rough. All double from octave to octave.
_FEATURE = 1.5
_BACKGROUND = 16.0
_NEIGHBOURHOOD = 6.0
_COARSEST = 24  # no octave has fewer bins, except the first
_MAX_HEIGHT = 1e4
_LENIENCE = 1.0  # log of the number of false features that an octave may show
_DIP = 0.3  # how much the evidence for a dip counts, against that for a peak
# The roughness that any spectrum is granted: spread evenly over frequency, and over its logarithm.
_EVEN = 1.0
_LOW = 0.4
_TILT = 0.25  # all roughness falls with this power of frequency
_KNOT_POWER = 0.7  # knots follow this power of the roughness, so that no line takes them all

interpolate = np.vectorize(np.interp, signature="(m),(n),(n)->(m)")


def roughness(log_ratio: np.ndarray, weight: np.ndarray, first: int) -> np.ndarray:
    """(S, F) each bin's share of the variance of a random walk that could draw the spectrum.

    Args:
        log_ratio: (S, F) log of the periodogram over the baseline.
        weight: (F,) of the bins; those with none have no say.
        first: index l of the first bin.
    """
    low = 1 / (first + 1 + np.arange(len(weight)))
    rate = np.tile(_EVEN / len(weight) + _LOW * low / low.sum(), (len(log_ratio), 1))
    rate[:, weight > 0] += _features(log_ratio[:, weight > 0], weight.max())
    rate *= low**_TILT
    return rate / rate.sum(axis=1, keepdims=True)


def _features(log_ratio: np.ndarray, worth: float) -> np.ndarray:
    """Squared height over width of the peaks and dips, each times the odds that it is real."""
    total = np.zeros_like(log_ratio)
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
        evidence = terms * (mean - 1 - height) * np.where(height < 0, _DIP, 1)
        real = expit(evidence + _LENIENCE - np.log(size / _FEATURE))
        spread = gaussian_filter1d(real * height**2, _NEIGHBOURHOOD) / (_FEATURE * stride)
        total += np.repeat(spread, stride, axis=1)[:, : total.shape[1]]
        power, level, stride = _halve(power), _halve(level), 2 * stride
    return total


def _halve(values: np.ndarray) -> np.ndarray:
    if values.shape[1] % 2:
        values = np.hstack([values, values[:, -1:]])
    return (values[:, ::2] + values[:, 1::2]) / 2


def cumulative(shares: np.ndarray) -> np.ndarray:
    """(S, F + 1) from 0 to 1: the distribution function at the edges of the bins."""
    sums = np.cumsum(np.hstack([np.zeros((len(shares), 1)), shares]), axis=1)
    return sums / sums[:, -1:]


def place_knots(shares: np.ndarray, edges: np.ndarray, count: int) -> np.ndarray:
    """(S, count) quantiles of the roughness, thinned to about one knot a bin at most."""
    density = shares**_KNOT_POWER
    for _ in range(8):
        density = np.minimum(density / density.sum(axis=1, keepdims=True), 1 / count)
    return interpolate(np.linspace(0, 1, count), cumulative(density), edges)


def step_variances(
    shares: np.ndarray, edges: np.ndarray, knots: np.ndarray, degree: int, order: int
) -> np.ndarray:
    """(S, K − order) prior variances of the differences of the coefficients, about 1 on average.

    Each is the roughness between the centres of the B-splines concerned.
    """
    clamped = np.pad(knots, ((0, 0), (degree, degree)), mode="edge")
    centres = np.lib.stride_tricks.sliding_window_view(clamped, degree + 2, axis=1).mean(axis=2)
    place = interpolate(centres, edges, cumulative(shares))
    return (place[:, order:] - place[:, :-order]) * centres.shape[1] / order
