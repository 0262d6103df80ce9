"""`BSplineDP` and `BernsteinDP`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from jpsd._src.core.fourier.periodogram import unit_interval
from jpsd._src.core.models.dirichlet import densities as core
from jpsd._src.core.models.dirichlet.measure import ATOMS, Measure
from jpsd._src.data.periodogram import Periodogram
from jpsd._src.results.curves.base import Curve


@dataclass(frozen=True, eq=False)
class DirichletCurve(Curve):
    """s = Σ masses · the density of each atom's bin. Every draw has knots of its own, in v."""

    kind = "dirichlet"
    averages = False
    free_knots: bool
    knots: np.ndarray = field(default_factory=lambda: np.array([0.0, 1.0]))

    @classmethod
    def from_device(cls, curve: Any, periodogram: Periodogram) -> "DirichletCurve":
        return cls(curve.free_knots)

    def on_device(self, periodogram: Periodogram) -> tuple[Any, int]:
        curve = core.DirichletCurve(np.array(periodogram.domain), self.free_knots)
        return curve, self.num_coefficients

    @property
    def num_coefficients(self) -> int:
        return 1 + 2 * ATOMS * (1 + self.free_knots)

    def params(self, v: np.ndarray) -> dict[str, np.ndarray]:
        return core.Point.of(v).named()

    def log_shape(self, v: np.ndarray, lam: np.ndarray, domain: tuple[float, float]) -> np.ndarray:
        point, omega = core.Point.of(v), unit_interval(lam, domain)
        s = np.empty((len(omega), len(v)))
        for k in np.unique(point.k).astype(int):
            chosen = np.flatnonzero(point.k == k)
            weights = _binned(point.weights, chosen, k)
            if point.gaps is None:
                s[:, chosen] = (weights @ core.beta(np.array(k), np.arange(float(k)), omega)).T
            else:
                s[:, chosen] = _splines(weights, _binned(point.gaps, chosen, k - 3), omega).T
        return np.log(np.maximum(s, core.FLOOR))


def _binned(measure: Measure, chosen: np.ndarray, size: int) -> np.ndarray:
    """(len(chosen), size) the masses of those draws, added up by bin."""
    places = measure.bins[chosen].astype(int) + size * np.arange(len(chosen))[:, None]
    sums = np.bincount(places.ravel(), measure.masses[chosen].ravel(), len(chosen) * size)
    return sums.reshape(-1, size)


def _splines(weights: np.ndarray, gaps: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """SciPy finds the four splines that live at a frequency, where the core evaluates all."""
    knots = np.cumsum(np.pad(gaps, ((0, 0), (4, 3))), axis=1)
    width, x = knots[:, 4:] - knots[:, :-4], omega.clip(core.EDGE, 1 - core.EDGE)
    heights = 4 * weights / np.where(width > 0, width, np.inf)
    return np.array(
        [BSpline.construct_fast(*one, 3)(x) for one in zip(knots, heights, strict=True)]
    )
