"""`LogSpline` as files of versions 1 and 2 hold it. No fit makes this kind."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jpsd._src.core.fourier.periodogram import unit_interval
from jpsd._src.data.periodogram import Periodogram
from jpsd._src.results.curves.base import Curve
from jpsd._src.results.curves.splines import design_matrix

_BLOCK = 4096  # frequencies at which the filter's basis is held at once


@dataclass(frozen=True, eq=False)
class HedgedSplineCurve(Curve):
    """s = template / |A|² · exp(spline + the filter's change + hedge − constant) · (1 + lines)."""

    kind = "log_spline"
    follows_lines = True
    knots: np.ndarray
    degree: int
    centre: np.ndarray  # the constant is v times this
    reflection: np.ndarray  # (p,)
    poles: np.ndarray  # (2, p) real and imaginary parts
    band: np.ndarray  # the λ at which the filter's θ is 0 and π
    template: np.ndarray  # (2, F) λ and the log of the template; empty without one
    lines: np.ndarray  # (3, L) centre, standard deviation and height of Gaussian bells in λ
    # (3, F) λ, and the mean and scale of a term mean + η · scale; η is then the last coefficient
    hedge: np.ndarray = field(default_factory=lambda: np.empty((3, 0)))

    @classmethod
    def from_device(cls, curve: Any, periodogram: Periodogram) -> Curve:
        raise TypeError(f"No model has a curve of the kind {cls.kind!r}.")

    @property
    def num_coefficients(self) -> int:
        return len(self.centre) + (self.hedge.size > 0)

    def params(self, v: np.ndarray) -> dict[str, np.ndarray]:
        free = len(self.centre) - len(self.reflection)
        return {"v": v[..., :free], "filter": v[..., free : len(self.centre)]}

    def log_shape(self, v: np.ndarray, lam: np.ndarray, domain: tuple[float, float]) -> np.ndarray:
        parts = self.params(v)
        splines = design_matrix(unit_interval(lam, domain), self.knots, self.degree)
        constant = v[:, : len(self.centre)] @ self.centre
        total = splines @ (np.pad(parts["v"].T, ((0, 1), (0, 0))) - constant)
        if self.hedge.size:
            mean, scale = (np.interp(lam, self.hedge[0], row)[:, None] for row in self.hedge[1:])
            total += mean + scale * v[:, -1]
        if self.template.size:
            total += np.interp(lam, *self.template)[:, None]
        bells = (top * np.exp(-(((lam - at) / width) ** 2) / 2) for at, width, top in self.lines.T)
        total += np.log1p(sum(bells, 0 * lam))[:, None]
        theta = np.pi * (lam - self.band[0]) / (self.band[1] - self.band[0])
        for start in range(0, len(lam) * (self.reflection.size > 0), _BLOCK):
            part = slice(start, start + _BLOCK)
            total[part] += self._filter(np.exp(-1j * theta[part]), parts["filter"])
        return total

    def _filter(self, z: np.ndarray, gamma: np.ndarray) -> np.ndarray:
        """(F, N) −log |A|², and its change along the backward errors over A."""
        response = np.prod(1 - np.outer(self.poles[0] + 1j * self.poles[1], z), axis=0)
        gain = np.cumprod(np.sqrt(1 - self.reflection[::-1] ** 2))[::-1]
        basis = np.empty((len(gain), len(z)))
        forward = backward = 2 / response
        for lag, step in enumerate(self.reflection):
            delayed = z * backward
            basis[lag] = gain[lag] * delayed.real
            forward, backward = forward + step * delayed, delayed + step * forward
        return (gamma @ basis - 2 * np.log(np.abs(response))).T
