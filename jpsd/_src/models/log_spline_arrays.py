"""The device arrays of `LogSpline`, built once a series.

v is padded to a static length. The padding does not reach the spectrum, and shares the normal prior
of the filter's coefficients.
"""

from dataclasses import astuple
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jpsd._src.models.arithmetic import times, total
from jpsd._src.models.base import Problem
from jpsd._src.models.log_spline_design import FILTER_PRECISION, Design
from jpsd._src.models.log_spline_laplace import Pilot
from jpsd._src.models.prior import Prior

# φ^(−1/2) is standard half-Cauchy. The prior of τ is in units of its estimate.
PRIOR = Prior(alpha_phi=0.5, beta_phi=1.0, alpha_delta=0.5, beta_delta=1.0)


class LogLinearLikelihood(NamedTuple):
    """Whittle's likelihood for log s = log b + Xv. X is centred, so Σ w log s is constant."""

    basis: Any  # (D, N) Xᵀ
    log_ratio: Any  # (N,) log J/b, in units of τ
    weight: Any  # (N,)
    precision: Any  # (D,) of the fixed prior
    information: Any  # (D, D) XᵀWX, the same for every v

    def sums(self, v: jax.Array) -> tuple[jax.Array, jax.Array]:
        excess = total(self.weight * (jnp.exp(self.log_ratio - times(v, self.basis)) - 1))
        return total(self.precision * v * v) / 2, excess

    def curvature(self, v: jax.Array) -> jax.Array:
        return self.information + jnp.diag(self.precision)


class LogLinearProbe(NamedTuple):
    """log s/b at chosen frequencies."""

    basis: Any  # (D, P)

    def log_shape(self, v: jax.Array) -> jax.Array:
        return v @ self.basis


def build(
    design: Design, pilot: Pilot, size: int, num_bins: int
) -> tuple[Problem, LogLinearProbe, np.ndarray]:
    """Each series' problem, its probe, and which coefficients are in use, padded."""
    count, rank, _ = design.steps.shape
    basis, weight = _pad(design.basis, size, num_bins), _pad(design.weight, num_bins)
    likelihood = LogLinearLikelihood(
        basis * (weight > 0)[:, None],
        _pad((design.log_ratio - pilot.log_level[:, None]) * (design.weight > 0), num_bins),
        weight,
        _pad(design.precision, size, fill=FILTER_PRECISION),
        _pad(design.information, size, size),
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


def _pad(array: np.ndarray, *shape: int, fill: float = 0) -> np.ndarray:
    padded = np.full((len(array), *shape), fill, array.dtype)
    padded[tuple(map(slice, array.shape))] = array
    return padded
