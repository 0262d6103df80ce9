"""Knots that follow the roughness of a spectrum, and the prior of the spline on them."""

import numpy as np

from jpsd._src.models.log_spline_roughness import Roughness

_KNOT_POWER = 0.5  # knots follow this power of the roughness, so that no line takes them all
_SPIKE_WIDTH = 4.0  # bins that a walk would take to draw a spike
_TREND_LENGTH = 0.65  # of the trend's correlation, in the square root of ω

interpolate = np.vectorize(np.interp, signature="(m),(n),(n)->(m)")


def cumulative(shares: np.ndarray) -> np.ndarray:
    """(S, F + 1) from 0 to 1: the distribution function at the edges of the bins."""
    sums = np.cumsum(np.hstack([np.zeros((len(shares), 1)), shares]), axis=1)
    return sums / sums[:, -1:]


def place_knots(rough: Roughness, edges: np.ndarray, count: int) -> np.ndarray:
    """(S, count) quantiles of the roughness, thinned to about one knot a bin at most."""
    density = (rough.walk + rough.spikes / _SPIKE_WIDTH) ** _KNOT_POWER
    for _ in range(8):
        density = np.minimum(density / density.sum(axis=1, keepdims=True), 1 / count)
    return interpolate(np.linspace(0, 1, count), cumulative(density), edges)


def whitener(
    rough: Roughness, edges: np.ndarray, knots: np.ndarray, degree: int, order: int
) -> np.ndarray:
    """(S, K − order, K − order) makes the coefficients' differences standard normal at φ = 1.

    Each coefficient stands for the centre of its B-spline. The matrix is upper triangular, as that
    of the differences is, so the diagonal of their product gives its determinant.
    """
    clamped = np.pad(knots, ((0, 0), (degree, degree)), mode="edge")
    centres = np.lib.stride_tricks.sliding_window_view(clamped, degree + 2, axis=1).mean(axis=2)
    root = np.sqrt(centres) / _TREND_LENGTH
    covariance = rough.trend[:, None, None] * np.exp(-((root[:, None] - root[..., None]) ** 2) / 2)
    covariance += _diagonal(interpolate(centres, (edges[1:] + edges[:-1]) / 2, rough.spikes))
    covariance = np.diff(np.diff(covariance, order, axis=1), order, axis=2)
    walked = interpolate(centres, edges, cumulative(rough.walk)) * rough.walk.sum(axis=1)[:, None]
    covariance += _diagonal((walked[:, order:] - walked[:, :-order]) / order)
    return np.linalg.inv(np.linalg.cholesky(covariance[:, ::-1, ::-1]))[:, ::-1, ::-1]


def _diagonal(rows: np.ndarray) -> np.ndarray:
    return rows[:, None] * np.eye(rows.shape[1])
