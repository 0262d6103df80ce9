"""Autoregressive filters for `LogSpline`: Burg's fit, its spectrum, and the ways it can change.

A filter A(z) = 1 + Σ a_j z^j, z = e^{−iθ}, is held as its reflection coefficients and its poles,
padded with zeros: both stay accurate where the a_j would cancel. Every array has the series on its
first axis.
"""

from typing import NamedTuple

import numpy as np

from jpsd._src.models.log_spline_lags import choose_lags, leeway, spanned

_FLOOR = 1e-15  # of the power: stops the recursion on a series that is predicted exactly
_SHARPEST = 1 / 3  # half-width of a resonance in bins: sums over bins miss anything narrower


class Burg(NamedTuple):
    """Filters fitted to series."""

    reflection: np.ndarray  # (S, P)
    order: np.ndarray  # (S,)
    residual: np.ndarray  # (S, n) the filtered series, zero at the first `order` times
    leeway: np.ndarray  # (S, P) the variance of the reflection at a skipped lag, else infinite


def burg(x: np.ndarray, most: int, bic_length: float | None) -> Burg:
    """Burg's filters of order `most`, or on the lags up to it that BIC prefers.

    BIC takes the series to hold `bic_length` independent values; None turns it off. SciPy has no
    Burg, and that of statsmodels takes one series at a time, skips no lag and drops the residuals.
    """
    kept, slack = np.ones((len(x), most), bool), np.full((len(x), most), np.inf)
    reflection, residual, reached = _lattice(x, kept, bic_length)
    if bic_length is not None:
        gains = -bic_length * np.log1p(-(reflection**2))
        kept = choose_lags(gains, bic_length)
        slack = leeway(gains, kept, bic_length)
    order = spanned(kept).sum(axis=1)
    top, again = order.max(), (kept.sum(axis=1) < order) | (order != reached)
    if again.any():
        reflection[again, :top], residual[again], _ = _lattice(x[again], kept[again, :top], None)
    residual *= np.arange(x.shape[1]) >= order[:, None]
    return Burg((reflection * kept)[:, :top], order, residual, slack[:, :top])


def _lattice(x: np.ndarray, kept: np.ndarray, bic_length: float | None) -> tuple[np.ndarray, ...]:
    """The reflection coefficients at the `kept` lags, the residuals at the best order, and that."""
    forward, backward, residual = x, x, x.copy()
    floor = 2 * _FLOOR * np.vecdot(x, x)
    reflection = np.zeros(kept.shape)
    score, best, order = np.zeros((3, len(x)))
    for k in range(1, kept.shape[1] + 1):
        forward, backward = forward[:, 1:], backward[:, :-1]
        power = np.vecdot(forward, forward) + np.vecdot(backward, backward) + floor
        step = reflection[:, k - 1, None]
        step[:, 0] = -2 * np.vecdot(forward, backward) / power * kept[:, k - 1]
        forward, backward = forward + step * backward, backward + step * forward
        if bic_length is None:
            score -= kept[:, k - 1]
        else:
            score += bic_length * np.log1p(-(step[:, 0] ** 2)) + np.log(bic_length)
        better = score < best
        best[better], order[better] = score[better], k
        residual[better, k:] = forward[better]
    return reflection, residual, order


class Filter(NamedTuple):
    """Filters at the resolution of the data: no resonance is so sharp that the bins miss it."""

    reflection: np.ndarray  # (S, P)
    poles: np.ndarray  # (S, P) of 1/A, those too near the unit circle moved in; zero for padding

    @classmethod
    def resolved(cls, reflection: np.ndarray, spacing: float) -> tuple["Filter", np.ndarray]:
        """The filters for bins `spacing` apart in θ, and (S, P) which poles were moved."""
        count, size = reflection.shape
        taps = np.tile(np.eye(1, size + 1), (count, 1))
        for k in range(1, size + 1):
            taps[:, : k + 1] += reflection[:, k - 1, None] * taps[:, k::-1]
        companion = np.tile(np.eye(size, k=-1), (count, 1, 1))
        companion[:, :1] = -taps[:, None, 1:]
        poles = np.linalg.eigvals(companion).astype(complex)
        poles = np.take_along_axis(poles, np.argsort(-np.abs(poles), axis=1), axis=1)
        limit = np.exp(-_SHARPEST * spacing)
        excess = np.maximum(np.abs(poles) / limit, 1)
        return cls(reflection, poles / excess), excess > 1

    @property
    def used(self) -> np.ndarray:
        """(S, P) False for padding."""
        return spanned(self.reflection != 0)

    def log_spectrum(self, theta: np.ndarray) -> np.ndarray:
        """(S, F) −log |A|²."""
        return -2 * np.log(np.abs(self._response(np.exp(-1j * theta))))

    def tangents(self, theta: np.ndarray) -> np.ndarray:
        """(S, P, F) a basis for the derivatives of −log |A|² in the a_j.

        The backward prediction errors make it orthogonal, each function with a mean square of 2.
        """
        z = np.exp(-1j * theta)
        gain = np.cumprod(np.sqrt(1 - self.reflection[:, ::-1] ** 2), axis=1)[:, ::-1]
        result = np.empty((*self.reflection.shape, z.shape[-1]))
        forward = backward = 2 / self._response(z)
        for k, step in enumerate(self.reflection.T[..., None]):
            delayed = z * backward
            result[:, k] = delayed.real
            forward, backward = forward + step * delayed, delayed + step * forward
        return result * (gain * self.used)[..., None]

    def _response(self, z: np.ndarray) -> np.ndarray:
        response = np.ones((len(self.poles), z.shape[-1]), complex)
        for pole in self.poles.T[..., None]:
            response *= 1 - pole * z
        return response
