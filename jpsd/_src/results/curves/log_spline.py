"""`LogSpline`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from jpsd._src.core import filters
from jpsd._src.core.fourier.periodogram import unit_interval
from jpsd._src.core.models.log_spline import curve as core
from jpsd._src.data.periodogram import Periodogram
from jpsd._src.results.curves.base import Curve
from jpsd._src.results.curves.splines import design_matrix

_BLOCK = 4096  # frequencies at which the filter's basis is held at once


@dataclass(frozen=True, eq=False)
class FilteredSplineCurve(Curve):
    """s = template · |A|⁻² · exp(spline + the filter's change − constant) + lines."""

    kind = "filtered_spline"
    follows_lines = True
    knots: np.ndarray
    degree: int
    centre: np.ndarray  # the constant is this times the coefficients
    mode: np.ndarray  # of the coefficients
    widen: float  # by which the spline's departures from its mode are multiplied
    reflection: np.ndarray  # (P,)
    order: int  # how many of the lags are in use
    spacing: float  # of the bins, in λ
    template: np.ndarray  # (2, F) λ and the log of the template; empty without one
    lines: np.ndarray  # (2, L) the centre of each in λ, and its area; 0 for one not in use

    @classmethod
    def from_device(cls, curve: Any, periodogram: Periodogram) -> "FilteredSplineCurve":
        template = np.empty((2, 0)) if curve.template is None else curve.template
        used = curve.lines.shape[1] + curve.count - 1 + curve.order
        return cls(
            knots=curve.knots[: curve.count - curve.degree + 1].astype(float),
            degree=curve.degree,
            centre=curve.centre[:used].astype(float),
            mode=curve.mode[:used].astype(float),
            widen=float(curve.widen),
            reflection=curve.reflection.astype(float),
            order=int(curve.order),
            spacing=float(curve.spacing),
            template=template[:, : len(periodogram.power)].astype(float),
            lines=curve.lines.astype(float),
        )

    def on_device(self, periodogram: Periodogram) -> tuple[Any, int]:
        spare, template = len(self.reflection) - self.order, self.template
        return core.LogSplineCurve(
            knots=self.knots,
            count=len(self.knots) + self.degree - 1,
            domain=np.array(periodogram.domain),
            spacing=self.spacing,
            reflection=self.reflection,
            order=self.order,
            template=template if template.size else None,
            centre=np.concatenate([self.centre, np.zeros(spare)]),
            mode=np.concatenate([self.mode, np.zeros(spare)]),
            widen=self.widen,
            lines=self.lines,
            degree=self.degree,
        ), len(self.centre) + spare

    @property
    def num_coefficients(self) -> int:
        return len(self.centre)

    def params(self, v: np.ndarray) -> dict[str, np.ndarray]:
        start = len(self.centre) - self.order
        return {"v": v[..., self.lines.shape[1] : start], "filter": v[..., start:]}

    def log_shape(self, v: np.ndarray, lam: np.ndarray, domain: tuple[float, float]) -> np.ndarray:
        v = v.copy()
        parts, omega = self.params(v), unit_interval(lam, domain)
        parts["v"] += (self.widen - 1) * (parts["v"] - self.params(self.mode)["v"])
        constant = v @ self.centre  # the B-splines sum to 1, so they can carry it
        splines = design_matrix(omega, self.knots, self.degree)
        total = splines @ (np.pad(parts["v"].T, ((0, 1), (0, 0))) - constant)
        if self.template.size:
            total += np.interp(lam, *self.template)[:, None]
        blur = filters.BLUR * self.spacing * np.pi / (domain[1] - domain[0])
        for start in range(0, len(lam) * (self.order > 0), _BLOCK):
            part = slice(start, start + _BLOCK)
            total[part] += self._filter(np.pi * omega[part], blur, parts["filter"])
        centres, areas = self.lines
        lines = areas[:, None] * core.bells(lam, centres, self.spacing)
        near = lines.any(axis=0)
        added = lines[:, near].T @ (1 + v[:, : len(areas)].T) ** 2
        total[near] = np.log(np.exp(total[near]) + added)
        return total

    def _filter(self, theta: np.ndarray, blur: float, gamma: np.ndarray) -> np.ndarray:
        """(F, N) the filter's part of log s, as in `filters.tangents`."""
        steps = self.reflection[: self.order]
        taps = backward = np.eye(1, len(steps) + 1)[0]
        delayed = np.empty((len(steps), len(taps)))
        for lag, step in enumerate(steps):
            delayed[lag] = np.roll(backward, 1)
            taps, backward = taps + step * delayed[lag], delayed[lag] + step * taps
        z = np.exp(-1j * theta)
        value = polyval(z, taps)
        square = np.abs(value) ** 2 + np.abs(blur * polyval(z, polyder(taps))) ** 2
        gain = np.cumprod(np.sqrt(1 - steps[::-1] ** 2))[::-1]
        waves = np.vander(z, len(taps), increasing=True) * (value.conj() / square)[:, None]
        basis = np.ascontiguousarray(waves.real) @ (2 * gain[:, None] * delayed).T
        return basis.astype("f4") @ gamma.T.astype("f4") - np.log(square)[:, None]
