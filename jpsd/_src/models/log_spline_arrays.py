"""What a `LogSpline` fit hands on: device arrays to the samplers, and a curve to the results.

v is padded to a static length. The padding does not reach the spectrum, and shares the normal prior
of the filter's coefficients.
"""

from dataclasses import astuple, dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jpsd._src.data.periodogram import unit_interval
from jpsd._src.models.base import Curve, Problem
from jpsd._src.models.log_spline_baseline import angle
from jpsd._src.models.log_spline_design import FILTER_PRECISION, Design
from jpsd._src.models.log_spline_filter import Filter
from jpsd._src.models.log_spline_laplace import Pilot
from jpsd._src.models.prior import Prior
from jpsd._src.splines.host import design_matrix

# φ^(−1/2) is standard half-Cauchy. The prior of τ is in units of its estimate.
PRIOR = Prior(alpha_phi=0.5, beta_phi=1.0, alpha_delta=0.5, beta_delta=1.0)
_BLOCK = 4096  # frequencies at which the filter's basis is held at once


class LogLinearLikelihood(NamedTuple):
    """Whittle's likelihood for log s = log b + Xv. X is centred, so Σ w log s is constant."""

    basis: Any  # (D, N) Xᵀ
    log_ratio: Any  # (N,) log J/b, in units of τ
    weight: Any  # (N,)
    precision: Any  # (D,) of the fixed prior

    def sums(self, v: jax.Array) -> tuple[jax.Array, jax.Array]:
        excess = self.weight @ (jnp.exp(self.log_ratio - v @ self.basis) - 1)
        return self.precision @ (v * v) / 2, excess

    def curvature(self, v: jax.Array) -> jax.Array:
        return (self.basis * self.weight[None, :]) @ self.basis.T + jnp.diag(self.precision)


class LogLinearProbe(NamedTuple):
    """log s/b at chosen frequencies."""

    basis: Any  # (D, P)

    def log_shape(self, v: jax.Array) -> jax.Array:
        return v @ self.basis


def build(
    design: Design, pilot: Pilot, size: int, num_bins: int
) -> tuple[Problem, LogLinearProbe, np.ndarray]:
    """Each series' problem, its probe, and which coefficients are in use, padded."""
    count, rank, free = design.steps.shape
    basis, weight = _pad(design.basis, size, num_bins), _pad(design.weight, num_bins)
    likelihood = LogLinearLikelihood(
        basis * (weight > 0)[:, None],
        _pad((design.log_ratio - pilot.log_level[:, None]) * (design.weight > 0), num_bins),
        weight,
        np.tile(FILTER_PRECISION * (np.arange(size) >= free), (count, 1)),
    )
    problem: Any = Problem._make(
        (
            likelihood,
            _pad(design.steps.mT @ design.steps, size, size),
            np.full(count, float(rank)),
            weight.sum(axis=1),
            np.tile(astuple(PRIOR), (count, 1)),
            _pad(pilot.v, size),
            None,
        )
    )
    levels = np.linspace(0, 1, 3 * size // 2)[:, None]
    probes = np.sum(design.detail[:, None, :-1] < levels, axis=2)
    probe = LogLinearProbe(np.take_along_axis(basis, probes[:, None], axis=2))
    return problem, probe, _pad(design.used, size)


def _pad(array: np.ndarray, *shape: int) -> np.ndarray:
    padded = np.zeros((len(array), *shape), array.dtype)
    padded[tuple(map(slice, array.shape))] = array
    return padded


@dataclass(frozen=True, eq=False)
class LogSplineCurve(Curve):
    """log s = log template − log |A|² + spline + change of the filter − a constant."""

    kind = "log_spline"
    follows_lines = True
    knots: np.ndarray
    degree: int
    centre: np.ndarray  # the constant is v times this
    reflection: np.ndarray
    poles: np.ndarray  # (2, L) real and imaginary parts
    spacing: float
    band: np.ndarray
    template: np.ndarray  # (2, F) λ and the log of the template; empty without one

    @property
    def num_coefficients(self) -> int:
        return len(self.centre)

    def log_shape(self, v: np.ndarray, lam: np.ndarray, domain: tuple[float, float]) -> np.ndarray:
        parts = self.params(np.asarray(v, float))
        splines = design_matrix(unit_interval(lam, domain), self.knots, self.degree)
        # The B-splines sum to 1, so they can carry the constant.
        total = splines @ (np.pad(parts["v"].T, ((0, 1), (0, 0))) - v @ self.centre)
        if self.template.size:
            total += np.interp(lam, *self.template)[:, None]
        if self.reflection.size:
            poles = self.poles[:1] + 1j * self.poles[1:]
            resolved = Filter(self.reflection[None], poles, self.spacing)
            for start in range(0, len(lam), _BLOCK):
                theta = angle(lam[start : start + _BLOCK], (self.band[0], self.band[1]))
                change = resolved.tangents(theta)[0].T @ parts["filter"].T
                total[start : start + _BLOCK] += change + resolved.log_spectrum(theta).T
        return total

    def params(self, v: np.ndarray) -> dict[str, np.ndarray]:
        free = len(self.centre) - len(self.reflection)
        return {"v": v[..., :free], "filter": v[..., free:]}
