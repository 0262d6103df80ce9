"""`BSplineDP` and `BernsteinDP`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jpsd._src.core.fourier.periodogram import unit_interval
from jpsd._src.core.models.dirichlet import densities as core
from jpsd._src.core.models.dirichlet.measure import ATOMS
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
        s = sum(
            masses[:, None] * core.densities(point, bins[:, None], omega)[:, 0]
            for masses, bins in zip(point.weights.masses.T, point.weights.bins.T, strict=True)
        )
        return np.log(np.maximum(s, core.FLOOR)).T.copy()
