"""The device arrays of `LogSpline`, built once a series.

v is padded to a static length. The padding does not reach the likelihood, and has a standard normal
prior. Its last entry is the η of a curve that is hedged.
"""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jpsd._src.core.arithmetic import times, total
from jpsd._src.core.samplers.prior import Hyper, Prior
from jpsd._src.core.samplers.problem import Problem
from jpsd._src.models.log_spline_curve import LogSplineCurve
from jpsd._src.models.log_spline_design import Design
from jpsd._src.models.log_spline_laplace import Pilot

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

    def at(self, lam: Any) -> "LogLinearProbe":
        return self

    def log_shape(self, v: jax.Array) -> jax.Array:
        return v @ self.basis


def build(
    design: Design, pilot: Pilot, curves: Sequence[LogSplineCurve], size: int, num_bins: int
) -> tuple[Problem, LogLinearProbe, np.ndarray, np.ndarray]:
    """Each series' problem, its probe, which coefficients are in use, and the unit of its τ."""
    count, rank, _ = design.steps.shape
    basis, weight = _pad(design.basis, size, num_bins), _pad(design.weight, num_bins)
    likelihood = LogLinearLikelihood(
        basis * (weight > 0)[:, None],
        _pad((design.log_ratio - pilot.log_level[:, None]) * (design.weight > 0), num_bins),
        weight,
        _pad(design.precision, size, fill=1),
        _pad(design.information, size, size),
    )
    problem: Any = Problem._make(
        (
            likelihood,
            _pad(design.steps, size, size),
            np.full(count, float(rank)),
            weight.sum(axis=1),
            Hyper(*np.tile(astuple(PRIOR), (count, 1)).T),
            _pad(pilot.v, size),
            None,
        )
    )
    levels = np.linspace(0, 1, 3 * size // 2)[:, None]
    probes = np.sum(design.detail[:, None, :-1] < levels, axis=2)
    probe, used = np.take_along_axis(basis, probes[:, None], axis=2), _pad(design.used, size)
    for row, curve in enumerate(curves):
        if curve.hedge.size:
            probe[row, -1], used[row, -1] = curve.hedge_at(design.lam[row, probes[row]])[1], True
    return problem, LogLinearProbe(probe), used, np.exp(pilot.log_level)


def _pad(array: np.ndarray, *shape: int, fill: float = 0) -> np.ndarray:
    padded = np.full((len(array), *shape), fill, array.dtype)
    padded[tuple(map(slice, array.shape))] = array
    return padded
