"""`LogSpline` on one baseline as a regression: log J is log b + Xv + log τ plus known noise.

v holds the first K − 1 coefficients of the spline, the last being 0, and then the filter's.
"""

from typing import NamedTuple

import numpy as np

from jpsd._src.core.fourier.periodogram import unit_interval
from jpsd._src.data.periodogram import Periodogram
from jpsd._src.models.log_spline_baseline import Baseline, Whitened, angle
from jpsd._src.models.log_spline_knots import cumulative, interpolate, place_knots, whitener
from jpsd._src.models.log_spline_roughness import roughness
from jpsd._src.models.pooling import pool
from jpsd._src.results.curves.splines import design_matrix

FILTER_PRECISION = 1 / 2.0**2


class Spline(NamedTuple):
    """The spline that a model asks for."""

    size: int  # K
    degree: int
    order: int  # of the differences
    knots: np.ndarray | None  # None lets the data place them


class Design(NamedTuple):
    """A regression for each series. N counts the bins after pooling."""

    knots: np.ndarray  # (S, K − degree + 1)
    lam: np.ndarray  # (S, N)
    basis: np.ndarray  # (S, D, N) Xᵀ, centred
    information: np.ndarray  # (S, D, D) XᵀWX
    centre: np.ndarray  # (S, D) what was taken off
    log_ratio: np.ndarray  # (S, N) log J/b
    weight: np.ndarray  # (S, N)
    detail: np.ndarray  # (S, N) rises from 0 to 1, fastest where the spectrum can change fastest
    steps: np.ndarray  # (S, K − order, K − 1) the penalty is the sum of squares of these times v
    used: np.ndarray  # (S, D) False where a filter is shorter than the longest
    precision: np.ndarray  # (S, D) of the prior that φ does not scale: zero for the spline


def design(
    data: Whitened, baseline: Baseline, grid: Periodogram, spline: Spline, num_bins: int
) -> Design:
    """Place the knots, pool the bins into at most `num_bins`, and evaluate the basis."""
    log_ratio, omega = data.log_power - baseline.log_values, unit_interval(grid.lam, grid.domain)
    edges = np.concatenate([[0], (omega[1:] + omega[:-1]) / 2, [1]])
    steps = np.diff(np.eye(spline.size), spline.order, axis=0)[None, :, :-1]
    if spline.knots is None:
        rough = roughness(log_ratio, grid.weight, grid.first, baseline.filter.used.any(axis=1))
        knots = place_knots(rough, edges, spline.size - spline.degree + 1)
        steps = whitener(rough, edges, knots, spline.degree, spline.order) @ steps
    else:
        knots, steps = np.tile(spline.knots, (len(log_ratio), 1)), steps.repeat(len(log_ratio), 0)

    kept = grid.weight > 0
    omega, log_ratio = omega[kept], log_ratio[:, kept]
    detail = _detail(omega, knots, baseline.log_values[:, kept])
    weight = data.share[:, None] * grid.weight[kept]
    omega = np.broadcast_to(omega, weight.shape)
    if kept.sum() > num_bins:
        groups = _groups(detail, kept, num_bins)
        columns = omega, np.exp(log_ratio), detail
        weight, (omega, ratio, detail) = pool(groups, num_bins, weight, *columns)
        log_ratio = np.log(ratio)

    splines = [
        design_matrix(*row, spline.degree).toarray().T[:-1]
        for row in zip(omega, knots, strict=True)
    ]
    lam = grid.domain[0] + omega * (grid.domain[1] - grid.domain[0])
    basis = np.hstack([splines, baseline.filter.tangents(angle(lam, baseline.band))])
    centre = np.vecdot(basis, weight[:, None]) / weight.sum(axis=1, keepdims=True)
    used = np.hstack([np.ones((len(basis), spline.size - 1), bool), baseline.filter.used])
    basis -= centre[..., None]
    information = basis * weight[:, None] @ basis.mT
    precision = np.maximum(1 / baseline.leeway, FILTER_PRECISION)
    precision = np.pad(precision, ((0, 0), (spline.size - 1, 0)))
    return Design(
        knots, lam, basis, information, centre, log_ratio, weight, detail, steps, used, precision
    )


def _detail(omega: np.ndarray, knots: np.ndarray, log_baseline: np.ndarray) -> np.ndarray:
    """A mixture of three distribution functions: of bins, knots and the baseline's change."""
    by_knots = interpolate(omega, knots, np.linspace(0, 1, knots.shape[1]))
    by_change = cumulative(np.abs(np.diff(log_baseline)) + 1e-9)
    return (np.linspace(0, 1, len(omega)) + 4 * by_knots + by_change) / 6


def _groups(detail: np.ndarray, kept: np.ndarray, size: int) -> np.ndarray:
    """Which of `size` groups each bin joins: equal steps of `detail`, and a new one after a gap."""
    gaps = np.cumsum(np.diff(np.flatnonzero(kept), prepend=np.argmax(kept)) > 1)
    skips = gaps * min(1, size / 2 / max(gaps[-1], 1))
    return (detail * (size - 1 - skips[-1]) + skips).astype(int)
