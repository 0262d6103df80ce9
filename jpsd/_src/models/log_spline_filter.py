"""Autoregressive filters for `LogSpline`: Burg's fit, its spectrum, and the ways it can change.

A filter A(z) = 1 + Σ a_j z^j, z = e^{−iθ}, is held as its reflection coefficients, padded with
zeros. The lattice recursion on those stays accurate where the a_j would cancel. Every array has the
series on its first axis.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_FLOOR = 1e-15  # of the power: stops the recursion on a series that is predicted exactly
# In frequency bins: the half-width below which a resonance is a line, and the standard deviation
# of the bell that then holds its power. Sums over bins miss the power of anything narrower.
_SHARPEST = 1 / 3
_LINE_WIDTH = 0.4


class Burg(NamedTuple):
    """Filters fitted to series."""

    reflection: np.ndarray  # (S, P)
    order: np.ndarray  # (S,)
    residual: np.ndarray  # (S, n) the filtered series, zero at the first `order` times


def burg(x: np.ndarray, most: int, bic_length: float | None) -> Burg:
    """Burg's filters of order `most`, or of the best order up to it by BIC.

    BIC takes the series to hold `bic_length` independent values; None turns it off. SciPy has no
    Burg, and that of statsmodels takes one series at a time and drops the residuals.
    """
    forward, backward, residual = x, x, x.copy()
    floor = 2 * _FLOOR * np.vecdot(x, x)
    reflection, order = np.zeros((len(x), most)), np.zeros(len(x), int)
    score, best = np.zeros((2, len(x)))
    for k in range(1, most + 1):
        forward, backward = forward[:, 1:], backward[:, :-1]
        power = np.vecdot(forward, forward) + np.vecdot(backward, backward) + floor
        step = reflection[:, k - 1, None]
        step[:, 0] = -2 * np.vecdot(forward, backward) / power
        forward, backward = forward + step * backward, backward + step * forward
        if bic_length is None:
            score -= 1
        else:
            score += bic_length * np.log1p(-(step[:, 0] ** 2)) + np.log(bic_length)
        better = score < best
        best[better], order[better] = score[better], k
        residual[better, k:] = forward[better]
    reflection *= np.arange(most) < order[:, None]
    residual *= np.arange(x.shape[1]) >= order[:, None]
    return Burg(reflection[:, : order.max()], order, residual)


class Filter(NamedTuple):
    """Filters with what it takes to draw their spectra at the resolution of the data."""

    reflection: np.ndarray  # (S, P)
    poles: np.ndarray  # (S, L) those sharper than the resolution, padded with zeros
    spacing: float  # of the bins, in θ

    @classmethod
    def resolved(cls, reflection: np.ndarray, spacing: float) -> "Filter":
        """Find the poles of each filter that bins `spacing` apart do not resolve."""
        count, size = reflection.shape
        taps = np.tile(np.eye(1, size + 1), (count, 1))
        for k in range(1, size + 1):
            taps[:, : k + 1] += reflection[:, k - 1, None] * taps[:, k::-1]
        companion = np.tile(np.eye(size, k=-1), (count, 1, 1))
        companion[:, :1] = -taps[:, None, 1:]
        poles = np.linalg.eigvals(companion).astype(complex)
        poles = np.take_along_axis(poles, np.argsort(-np.abs(poles), axis=1), axis=1)
        sharp = np.abs(poles) > 1 - _SHARPEST * spacing
        return cls(reflection, (poles * sharp)[:, : sharp.sum(axis=1).max()], spacing)

    def log_spectrum(self, theta: np.ndarray) -> np.ndarray:
        """(S, F) −log |A|², with each line widened to a bin and its power kept."""
        z = np.exp(-1j * theta)
        response = np.ones((len(self.reflection), 1)) * np.ones_like(z)
        for response, _ in self._lattice(z):  # noqa: B007
            pass
        total = -2 * np.log(np.abs(response))
        width, blunt = _LINE_WIDTH * self.spacing, _SHARPEST * self.spacing
        for pole, blunted in self._lines():
            # A pole at 0 or π is a slope: its power lies in a bin that is not fitted.
            inside = np.abs(pole.imag) > self.spacing / 2
            sharp = np.clip(1 - np.abs(pole), _FLOOR, blunt)
            bell = np.exp(-(((theta - np.angle(pole)) / width) ** 2) / 2) / width
            excess = np.sqrt(np.pi / 2) * (1 / sharp - 1 / blunt) * bell
            widened = np.abs(1 - blunted * z) ** -2 + excess
            total += inside * np.log((np.abs(1 - pole * z) ** 2 + _FLOOR**2) * widened)
        return total

    def tangents(self, theta: np.ndarray) -> np.ndarray:
        """(S, P, F) a basis for the derivatives of −log |A|² in the a_j.

        The backward prediction errors make it orthogonal, each function with a mean square of 2.
        Lines are blunted, so that nothing happens between bins which the bins do not show.
        """
        z = np.exp(-1j * theta)
        count, size = self.reflection.shape
        delayed = np.empty((count, size, z.shape[-1]), complex)
        response = np.ones((count, z.shape[-1]), complex)
        for k, (response, backward) in enumerate(self._lattice(z)):  # noqa: B007
            delayed[:, k] = backward
        for pole, blunted in self._lines():
            response = response * (1 - blunted * z) / (1 - pole * z)
        gain = np.cumprod(np.sqrt(1 - self.reflection[:, ::-1] ** 2), axis=1)[:, ::-1]
        delayed *= 1 / response[:, None]
        return 2 * (gain * self.used)[..., None] * delayed.real

    @property
    def used(self) -> np.ndarray:
        """(S, P) False for padding."""
        return np.logical_or.accumulate(self.reflection[:, ::-1] != 0, axis=1)[:, ::-1]

    def _lattice(self, z: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For k = 1..P, the response of order k and z times the backward one of order k − 1."""
        forward = backward = np.ones_like(z)
        for step in self.reflection.T[..., None]:
            delayed = z * backward
            forward, backward = forward + step * delayed, delayed + step * forward
            yield forward, delayed

    def _lines(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each sharp pole, (S, 1), and the same moved in to the radius that the bins resolve."""
        radius = (1 - _SHARPEST * self.spacing) * (self.poles != 0)
        blunted = radius * np.exp(1j * np.angle(self.poles))
        return zip(self.poles.T[..., None], blunted.T[..., None], strict=True)
