"""The paper's model: a mixture of B-spline densities under a P-spline prior."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np
from scipy.special import softmax

from jpsd._src.data import checks
from jpsd._src.data.periodogram import Periodogram, unit_interval
from jpsd._src.data.series import Series
from jpsd._src.models.base import Curve, Setup
from jpsd._src.models.mixture_arrays import Bins, build, place_knots
from jpsd._src.models.pooling import MAX_BINS
from jpsd._src.models.prior import Prior
from jpsd._src.models.spline_model import SplineModel
from jpsd._src.splines.host import areas, design_matrix

_DEFAULT_BASIS = 40


@dataclass(frozen=True, kw_only=True)
class Mixture(SplineModel):
    """The P-spline prior of Maturana-Russel and Meyer.

        f(λ) = τ Σ_k w_k b_k(λ/π),   w = softmax(v_1, …, v_{K−1}, 0),   v | φ ~ N(0, (φP)⁻¹)

    The b_k are clamped B-splines that integrate to 1. With `fmin` or `fmax` they span that range.

    Args:
        num_basis: K. By default min(⌊n/4⌋, 40), with n scaled down to the fitted range.
        degree: of the B-splines.
        knots: "quantile", "equidistant", or internal knots from 0 to 1, which then set K.
        penalty: "difference" or "derivative". By default the first for equidistant knots and the
            second otherwise.
        penalty_order: d, 1 or 2.
        prior: the hyperparameters of φ, δ and τ.

    Example:
        >>> import jpsd
        >>> jpsd.Mixture(knots=[0, 0.1, 0.2, 0.5, 1]).num_basis
        7
    """

    num_basis: int | None = None
    degree: int = 3
    knots: Any = "quantile"
    penalty: str | None = None
    penalty_order: int = 1
    prior: Prior = field(default_factory=Prior)

    def __post_init__(self) -> None:
        self._settle_spline(("quantile", "equidistant"))
        order, degree = self.penalty_order, self.degree
        if self.penalty is not None:
            checks.choice("penalty", self.penalty, ("difference", "derivative"))
        if self._penalty == "derivative" and order > degree:
            raise ValueError(
                f"A derivative penalty of order {order} needs a degree of at least {order}, not "
                f'{degree}. Raise degree, or pass penalty="difference".'
            )
        if not isinstance(self.prior, Prior):
            raise TypeError(f"prior must be a jpsd.Prior, not {self.prior!r}.")

    @property
    def _penalty(self) -> str:
        return self.penalty or ("difference" if self.knots == "equidistant" else "derivative")

    def _count(self, length: int) -> int:
        return self.num_basis or max(min(length // 4, _DEFAULT_BASIS), self._fewest)

    def size(self, capacity: int) -> tuple[int, int]:
        count = -(-self._count(2 * capacity + 2) // 8) * 8
        return count, min(capacity, max(MAX_BINS, 16 * count))

    def prepare(self, chunk: Sequence[Series], capacity: int) -> Setup:
        periodograms = [series.periodogram for series in chunk]
        size, num_bins = self.size(capacity)
        counts = np.array([self._count(_fitted_length(one)) for one in periodograms])
        num_knots, knot_size = counts - self.degree + 1, size - self.degree + 1
        bins = Bins.stack(periodograms, capacity)
        if isinstance(self.knots, str):
            knots = np.asarray(place_knots(bins, num_knots, knot_size, self.knots))
        else:
            given = np.pad(self.knots, (0, knot_size - len(self.knots)), mode="edge")
            knots = np.tile(given, (len(chunk), 1))
        if num_bins < capacity:
            bins = bins.pooled(knots, num_bins)
        prior = np.array(astuple(self.prior))
        problem, probe, tau_unit = build(
            bins, knots, counts, prior, self.degree, self._penalty, self.penalty_order
        )
        return Setup(
            problem,
            probe,
            active=np.arange(size) < counts[:, None] - 1,
            tau_unit=np.asarray(tau_unit),
            curves=[
                MixtureCurve(row[:count].copy(), self.degree)
                for row, count in zip(knots, num_knots, strict=True)
            ],
            evidence=[one.power for one in periodograms],
        )


def _fitted_length(periodogram: Periodogram) -> int:
    """The length of a series with as many bins as are fitted; n itself if all are."""
    left_out = (periodogram.n - 1) // 2 - len(periodogram.power)
    return periodogram.n - 2 * left_out


@dataclass(frozen=True, eq=False)
class MixtureCurve(Curve):
    """s = Σ w_k b_k."""

    kind = "mixture"
    knots: np.ndarray
    degree: int

    @property
    def num_coefficients(self) -> int:
        return len(self.knots) + self.degree - 2

    def log_shape(self, v: np.ndarray, lam: np.ndarray, domain: tuple[float, float]) -> np.ndarray:
        weights = softmax(np.pad(v.T, ((0, 1), (0, 0))), axis=0)
        # The last weight alone sets s at the upper end, and can underflow.
        heights = np.maximum(weights, 1e-100) / areas(self.knots, self.degree)[:, None]
        return np.log(design_matrix(unit_interval(lam, domain), self.knots, self.degree) @ heights)

    def warnings(self, v: np.ndarray, periodogram: Periodogram) -> list[str]:
        found = []
        if np.mean(np.einsum("...k,...k", v, v) < 0.1**2 * v.shape[-1]) > 0.5:
            found.append(
                "The smoothing parameter phi has drifted towards its bound, where the spectrum "
                "only mirrors the knots and the bands are too narrow. Use model=LogSpline()."
            )
        lo, hi = periodogram.domain
        spacing = 2 * np.pi / periodogram.n / (hi - lo)
        span = self.degree + 2
        if (self.knots[span:] - self.knots[:-span] < spacing / 2).any():
            found.append(
                "A strong line has piled knots into one frequency bin, which leaves too few "
                "for the rest. Use model=LogSpline(), or leave the line out with exclude."
            )
        return found
